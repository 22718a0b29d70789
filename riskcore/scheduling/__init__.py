"""Runs the stages of a report as separate tasks, which a scheduler may put on separate machines.

Tasks hand each other a `UnitReference`. All else passes through the workspace, which lies in the
archive. Nothing here imports Airflow, and nothing heavy is imported until a task runs.
"""
