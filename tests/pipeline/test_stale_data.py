"""The source is the truth, whatever was run, corrected or withdrawn. The data is simulated."""

import random

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

import riskcore
from riskcore.archive.reviewing import approve, withdraw
from riskcore.config import load_site
from riskcore.period import Period
from riskcore.pipeline import stages
from riskcore.pipeline.job import Job
from riskcore.pipeline.publishing import publish
from riskcore.pipeline.reproduce import reproduce
from riskcore.pipeline.workspace import Workspace
from tests.pipeline.runs import run
from tests.servers import postgres_server
from tests.sites import steady, write_site

pytestmark = pytest.mark.usefixtures("blank_pages")

STEP = pd.Timedelta("2h")
OVERLAP = pd.Timedelta("7D")


class Plant:
    """A historian's table from January 2025, and what each report saw of it."""

    def __init__(self, folder, url=None, **source):
        self.folder = folder
        self.archive = folder / "archive"
        url = url or f"sqlite:///{folder}/plant.db"
        self.site = write_site(
            folder, source={"url": url, "table": "samples"} | source, window="2h"
        )
        self.engine = sa.create_engine(url, poolclass=sa.NullPool)
        self.table = steady("2025-01-01", "2026-01-01", STEP)
        self.table["t"] = [115.0 if n % 97 == 0 else 97.0 + n % 7 for n in range(len(self.table))]
        self.reports = []  # (period, folder, the rows that it saw), without the withdrawn

    def save(self):
        self.table.to_sql("samples", self.engine, if_exists="replace")

    def run(self, month):
        self.save()
        return run(self.site, self.archive, f"2025-{month:02}")

    def truth(self, month, rows):
        """The rows, and before them those of each other month's report in force, newest first."""
        in_force = {period: folder for period, folder, _ in self.reports if period != month}
        times = self.table.index[0] - pd.timedelta_range("2h", periods=4400, freq=STEP)[::-1]
        unread = times[times < rows.index[0]]
        parts = [rows]
        for period, folder, seen in reversed(self.reports):
            if in_force.get(period) == folder:
                taken = unread[(unread >= seen.index[0]) & (unread.month <= period)]
                parts.append(seen[seen.index.isin(taken)])
                unread = unread.difference(taken)
        return pd.concat(parts).sort_index()

    def in_an_empty_archive(self, month, rows=None):
        rows = self.table if rows is None else rows
        return riskcore.assess(self.site, f"2025-{month:02}", {"u": rows})


def codes(result):
    return [notice.code for notice in result.units[0].notices]


def figures(result):
    (unit,) = result.units
    return [unit.annual_loss, unit.expected_loss, unit.coverage, unit.level.months]


def random_history(plant, seed, steps, has_overlap):
    """Do random things to a plant, and check each report. Return how often kept samples served."""
    rng = random.Random(seed)
    newest = 2
    kept = None  # what the last run saw, while nothing but that first report has happened since
    late = []
    times_kept = 0
    for _ in range(steps):
        table = plant.table
        past = table.index[table.index.month <= newest]
        start = rng.choice(past)
        days = table.index[(table.index >= start) & (table.index < start + pd.Timedelta("9D"))]
        for event in rng.sample(["correct", "strike", "delay", "arrive", "forget", "withdraw"], 2):
            if event == "correct":
                table.loc[start, "t"] = rng.choice([125.0, 140.0])
            elif event == "strike":
                table.loc[days, "t"] = np.nan
            elif event == "delay":
                late.append(table.loc[days[1:]])
                table = table.drop(days[1:])
            elif event == "arrive" and late:
                table = pd.concat([table, late.pop().loc[table.index[0] :]]).sort_index()
            elif event == "forget":
                reach = table.index[0] + STEP * rng.randrange(100, 500)
                table = table.loc[min(reach, pd.Timestamp(2025, newest, 1)) :]
            elif event == "withdraw" and plant.reports and rng.random() < 0.6:
                withdraw(plant.reports.pop(rng.randrange(len(plant.reports)))[1], "Wrong data")
                kept = None
            days = days.intersection(table.index)
            start = start if start in table.index else table.index[0]
        plant.table = table

        is_new = rng.random() < 0.65
        newest += is_new
        month = newest if is_new else rng.randint(min(table.index[0].month + 1, newest), newest)
        is_first = not (plant.archive / f"s/2025-{month:02}").exists() and month == newest
        published = plant.run(month)
        rows = table.copy()
        if "not_read_again" in codes(published.result):
            assert has_overlap and is_new and kept is not None
            cut = pd.Timestamp(2025, month, 1) - OVERLAP
            rows = pd.concat([kept[kept.index < cut], rows.loc[cut:]])
            times_kept += 1
        expected = plant.in_an_empty_archive(month, plant.truth(month, rows))
        assert figures(published.result) == pytest.approx(figures(expected), rel=1e-9)
        if published.is_new:
            plant.reports.append((month, published.folder, rows))
        kept = rows if is_first else None
    return times_kept


@pytest.mark.parametrize("seed", [1, 2])
def test_random_histories_give_what_an_empty_archive_would(tmp_path, seed):
    assert random_history(Plant(tmp_path), seed, 8, has_overlap=False) == 0


def test_so_does_one_with_an_overlap_on_postgresql(tmp_path, monkeypatch):
    with postgres_server("pass") as port:
        monkeypatch.setenv("PGPASSWORD", "pass")
        url = f"postgresql+psycopg://plant@127.0.0.1:{port}/postgres"
        assert random_history(Plant(tmp_path, url, overlap="7d"), 3, 9, has_overlap=True) > 0


@pytest.fixture
def corrected(tmp_path):
    """A site with an overlap and two reports, whose January was corrected after them."""
    plant = Plant(tmp_path, overlap="7d")
    plant.run(2)
    assert "not_read_again" in codes(plant.run(3).result)
    plant.table.loc["2025-01-10 08:00", "t"] = 140
    plant.save()
    return plant


def test_a_rerun_of_any_month_reads_everything_and_drops_what_was_kept(corrected):
    for month in (2, 3, 4):
        result = corrected.run(month).result
        assert figures(result) == pytest.approx(figures(corrected.in_an_empty_archive(month)))
        assert "not_read_again" not in codes(result)
    approve(str(corrected.archive / "s/2025-04/r1"), "Ana")
    assert "not_read_again" in codes(corrected.run(5).result)
    assert not corrected.run(5).is_new


@pytest.mark.parametrize("meanwhile", ["revision", "withdrawal"])
def test_a_month_that_was_read_before_a_revision_or_a_withdrawal_is_read_again(
    corrected, meanwhile
):
    archive = str(corrected.archive)
    work = Workspace(corrected.folder / "work")
    job = Job(load_site(corrected.site), Period(2025, 4), work, archive)
    stages.prepare(job)
    for stage in stages.UNIT_STAGES.values():
        stage(job, "u")
    if meanwhile == "revision":
        corrected.run(2)
    else:
        withdraw(f"{archive}/s/2025-03/r1", "Wrong data")
    result = publish(job, archive).result
    assert figures(result) == pytest.approx(figures(corrected.in_an_empty_archive(4)))


def test_a_reported_month_that_the_source_now_lacks_is_warned_of_and_not_brought_back(tmp_path):
    plant = Plant(tmp_path)
    plant.run(2)
    plant.table = plant.table[plant.table.index.month != 2]
    result = plant.run(3).result
    assert figures(result) == pytest.approx(figures(plant.in_an_empty_archive(3)))
    assert "reported_months_lost" in codes(result)


def test_the_archive_supplies_only_the_earlier_part_of_a_window(tmp_path):
    data = steady("2025-01-01", "2025-03-01", "1h")
    data.loc[["2025-01-20 04:00", "2025-01-20 06:00"], "t"] = [120, 140]
    run(write_site(tmp_path, data, window="4h"), tmp_path / "archive", "2025-01")
    data.loc["2025-01-20 06:00", "t"] = 100
    path = write_site(tmp_path, data.loc["2025-01-20 05:00":], window="4h")
    published = run(path, tmp_path / "archive", "2025-02")
    assert figures(published.result) == pytest.approx(
        figures(riskcore.assess(path, "2025-02", {"u": data}))
    )
    assert reproduce(published.folder).agrees
