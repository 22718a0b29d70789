"""Keeps a run within Airflow's limit on mapped tasks, of which each unit and month takes one.

Airflow fails the task that returns a longer list, and then no unit at all is run.
"""

import os
import sys
from dataclasses import dataclass, field

from riskcore._text import listed
from riskcore.notify.messages import Message, about_warning
from riskcore.scheduling.jobs import OpenedJob

SETTING = "[core] max_map_length (AIRFLOW__CORE__MAX_MAP_LENGTH)"
_DEFAULT = 1024  # Airflow's
_PRIORITY = ("due", "missed", "late data")


@dataclass
class Fitted:
    """The months that a run has room for, and what is said of the others."""

    months: list[OpenedJob] = field(default_factory=list)
    refused: dict[str, str] = field(default_factory=dict)
    """The error of each site whose due month is left out, by the name of its file."""
    warnings: list[Message] = field(default_factory=list)


def max_map_length() -> int:
    """Return the limit, as the Airflow that runs this task has it.

    It is looked up here, not passed in, so that DAG files copied from any release keep to it.
    """
    if configuration := sys.modules.get("airflow.sdk.configuration"):
        return int(configuration.conf.getint("core", "max_map_length", fallback=_DEFAULT))
    return int(os.environ.get("AIRFLOW__CORE__MAX_MAP_LENGTH") or _DEFAULT)


def fit_to_limit(months: list[OpenedJob], limit: int) -> Fitted:
    """Keep the months that fit, the due ones first, and remove the workspaces of the others."""
    needed = sum(len(each.job.site.units) for each in months)
    cause = f"The run has {needed:,} units times months, and Airflow maps at most {limit:,}."
    fix = f"Fix: Raise {SETTING} to {needed} or more, on the API server and the workers."
    fitted = Fitted()
    room = limit
    left_out = set()
    put_off: dict[str, list[str]] = {}
    for each in sorted(months, key=lambda each: _PRIORITY.index(each.record.purpose)):
        job = each.job
        if len(job.site.units) <= room:
            room -= len(job.site.units)
            continue
        job.work.remove()
        left_out.add(job.work)
        if each.record.purpose == "due":
            fitted.refused[each.record.file] = f"{job.period} was not run. {cause}\n  {fix}"
        else:
            put_off.setdefault(job.site.id, []).append(str(job.period))
    fitted.months = [each for each in months if each.job.work not in left_out]
    for site_id, periods in put_off.items():
        what = f"{site_id}, {listed(sorted(periods))} had to wait"
        text = f"{cause} Later runs take up recent months; others need a backfill.\n  {fix}"
        fitted.warnings.append(about_warning(site_id, what, text))
    return fitted
