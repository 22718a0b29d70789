"""Reads the plant's records: incidents, precursors, maintenance, trips and abnormal periods."""
