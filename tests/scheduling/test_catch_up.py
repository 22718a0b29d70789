"""Months of runs, with the tasks called as the DAG files call them. The data is simulated."""

import contextlib
import json
from datetime import UTC, datetime, timedelta

import pytest

import riskcore
from riskcore.archive.reviewing import approve, withdraw
from riskcore.archive.verification import verify
from riskcore.errors import InputError, UnavailableError
from riskcore.period import Period
from riskcore.scheduling import tasks
from riskcore.scheduling.fleet import Fleet
from riskcore.scheduling.plan import month_of_run, months_ended_by, plan
from riskcore.storage import open_storage
from tests.archive.reports import add, certificate, pem
from tests.archive.test_revising import study_unit
from tests.data import piserver
from tests.pipeline.conftest import blank_pages, without_waiting_for_the_disk  # noqa: F401
from tests.pipeline.runs import edit, run
from tests.servers import webhook_server
from tests.sites import cost, steady, unit, write_site

pytestmark = pytest.mark.usefixtures("blank_pages")


def no_connection(connection_id):
    return None


class Plant:
    def __init__(self, folder, hook):
        self.folder, self.hook, self.archive, self.runs = folder, hook, folder / "reports", 0
        self.data = steady("2025-01-01", "2025-07-01", "1h")
        self.site = write_site(folder, self.data, window="1h")
        (folder / "notify.yaml").write_text(f"recipients: [{{webhook: '{hook.address}'}}]")
        self.fleet = Fleet(folder, str(self.archive), folder / "notify.yaml")

    def export(self, until=None, since=None):
        self.data[since:until].to_csv(self.folder / "data.csv")

    def plan(self, month, kind="scheduled"):
        if isinstance(month, str):
            month = month_of_run(None, Period.parse(month).start, datetime.now(UTC))
        self.runs += 1
        self.run_id = f"{kind}__{self.runs}"
        self.hook.posts.clear()
        return plan(self.fleet, self.run_id, month, no_connection, [])

    def run(self, month, kind="scheduled"):
        """Returns the faults. The newest month's units finish first, which is the worst order."""
        planned = self.plan(month, kind)
        for reference in reversed(planned["units"]):
            with contextlib.suppress(InputError):
                for stage in ("pull", "learn", "assess"):
                    tasks.run_stage(stage, reference, no_connection)
            with contextlib.suppress(InputError, UnavailableError):
                if receipt := tasks.publish_if_last(reference, self.fleet, no_connection):
                    tasks.announce(json.loads(json.dumps(receipt)), self.fleet, no_connection)
        return tasks.conclude(planned, self.fleet, self.run_id, no_connection)

    def look_again(self, month):
        return self.run(months_ended_by(Period.parse(month).end))

    def reports(self):
        entries = sorted(self.archive.glob("_ledger/s/*.json"))
        read = [json.loads(path.read_bytes()) for path in entries]
        return [f"{e['period']}/r{e['revision']}" for e in read if "revision" in e]

    def result(self, folder):
        return json.loads((self.archive / "s" / folder / "result.json").read_bytes())

    def subjects(self):
        return [post["subject"] for post in self.hook.posts]


@pytest.fixture
def plant(tmp_path):
    with webhook_server() as hook:
        yield Plant(tmp_path, hook)


def test_late_data_and_a_missed_month_are_published_in_order_and_told(plant):
    plant.data.loc["2025-01-30 08:00", "t"] = 130
    plant.export("2025-01-28 23:00")
    assert plant.run("2025-01") == []
    approve(str(plant.archive / "s/2025-01/r1"), "Ana")
    plant.export()
    edit(plant.site, "high: 110", "high: 140")
    assert plant.run("2025-03") == []
    assert plant.reports() == ["2025-01/r1", "2025-01/r2", "2025-02/r1", "2025-03/r1"]
    assert plant.result("2025-01/r1")["expected_loss"] == 0
    assert plant.result("2025-01/r2")["expected_loss"] == pytest.approx(cost(130))  # limit 110
    assert plant.result("2025-02/r1")["change"]["previous_loss"] == pytest.approx(cost(130))
    assert plant.subjects() == [
        "Risk report revised: s, January 2025",
        "Risk report published: s, February 2025",
        "Risk report published: s, March 2025",
    ]
    revised, missed, _ = (post["text"] for post in plant.hook.posts)
    for text in (
        "Revision 2 supersedes revision 1.",
        "The expected loss was €0 and is now €36",
        "The number of episodes was 0 and is now 1.",
        "and is now 100.0%",
        "needs a new approval",
    ):
        assert text in revised
    assert "Site file" not in revised and "This report is late" in missed
    assert [path.name for path in (plant.archive / ".work").iterdir()] == ["notices"]
    assert plant.look_again("2025-03") == [] and plant.subjects() == []


def test_months_are_caught_up_in_a_bucket_too(plant, bucket):
    plant.fleet = Fleet(plant.folder, bucket, None)
    plant.run("2025-01")
    assert plant.run("2025-03") == [] and open_storage(bucket).files(".work") == []
    assert list(verify(bucket).reports) == [f"s/2025-0{month}/r1" for month in (1, 2, 3)]


def test_a_second_look_revises_only_when_it_matters_and_flags_later_months(plant):
    whole = plant.data.copy()
    plant.data = whole.drop(whole["2025-01-10 00:00":"2025-01-10 11:00"].index)
    plant.export()
    plant.run("2025-01")
    plant.run("2025-02")
    plant.data = whole.drop(whole["2025-01-10 03:00":"2025-01-10 11:00"].index)
    plant.export()
    assert plant.look_again("2025-02") == [] and plant.subjects() == []
    plant.data.loc["2025-01-10 01:00", "t"] = 130
    plant.export()
    plant.look_again("2025-02")
    assert plant.reports() == ["2025-01/r1", "2025-02/r1", "2025-01/r2"]
    assert "marked as outdated until they are run again: 2025-02." in plant.hook.posts[0]["text"]
    assert verify(str(plant.archive)).standing["s/2025-02/r1"].changed_months == ["2025-01"]

    withdraw(str(plant.archive / "s/2025-01/r2"), "That sample was a test")
    assert plant.plan(months_ended_by(Period(2025, 2).end))["units"] == []


def test_quiet_late_data_moves_the_risk_level_and_so_outdates_later_months(plant):
    plant.data.loc["2025-01-05 08:00", "t"] = 130
    plant.export("2025-01-20")
    plant.run("2025-01")
    plant.export()
    run(plant.site, plant.archive, "2025-02")
    plant.look_again("2025-02")
    assert "The risk level was" in plant.hook.posts[0]["text"]
    assert "The expected loss was" not in plant.hook.posts[0]["text"]
    assert verify(str(plant.archive)).standing["s/2025-02/r1"].changed_months == ["2025-01"]
    assert run(plant.site, plant.archive, "2025-02").is_new
    assert not any(each.changed_months for each in verify(str(plant.archive)).standing.values())


def test_a_source_that_has_lost_data_revises_nothing_and_holds_up_nothing(plant):
    plant.export("2025-01-25")
    plant.run("2025-01")
    plant.export(since="2025-01-20")
    assert plant.run("2025-02") == [] and plant.reports() == ["2025-01/r1", "2025-02/r1"]
    assert "less data for u" in plant.hook.posts[-1]["text"]
    plant.export(since="2025-03-01")
    assert plant.run("2025-03") == [] and plant.subjects() == [
        "Risk report published: s, March 2025"
    ]


def test_a_unit_that_was_not_assessed_is_added_once_its_file_arrives(plant):
    write_site(
        plant.folder, plant.data, {"units": [unit(), unit(id="v", source={"path": "v.csv"})]}
    )
    assert "Unit v was not assessed" in plant.run("2025-01")[0]
    plant.data.to_csv(plant.folder / "v.csv")
    assert plant.look_again("2025-01") == [] and plant.result("2025-01/r2")["complete"]


def test_late_data_is_added_beside_a_unit_without_a_source(plant):
    write_site(plant.folder, plant.data, {"units": [unit(window="1h"), study_unit()]})
    plant.export(until="2025-01-20")
    assert plant.run("2025-01") == []
    plant.export()
    assert plant.look_again("2025-01") == []
    assert [each["coverage"] for each in plant.result("2025-01/r2")["units"]] == [1, 1]


def test_a_missed_month_that_cannot_be_published_is_told(plant):
    plant.run("2025-01")
    plant.export(since="2025-03-01")
    assert plant.run("2025-03") == [] and plant.reports() == ["2025-01/r1", "2025-03/r1"]
    assert plant.subjects()[-1] == "riskcore warning: s, 2025-02 was missed"


def test_a_caught_up_month_is_announced_though_the_runs_own_month_fails(plant):
    plant.run("2025-01")
    plant.export("2025-02-28 23:00")
    assert "No report was published" in plant.run("2025-04")[0]
    assert plant.subjects()[0] == "Risk report published: s, February 2025"


def test_which_runs_take_up_which_months(plant):
    def months(*arguments):
        return [reference["period"] for reference in plant.plan(*arguments)["units"]]

    assert months("2025-03") == ["2025-03"]  # a new site has missed nothing
    add(plant.archive, "s", "2023-12")
    assert months("2025-03") == list(map(str, Period.parse_range("2024-03..2025-03", "UTC")))
    assert "2024-01, 2024-02." in plant.hook.posts[0]["text"]
    assert months("2025-03", "backfill") == ["2025-03"]
    assert months(month_of_run("2025-03", None, datetime.now(UTC)), "manual") == ["2025-03"]


def test_a_certificate_about_to_expire_is_told_once_a_month(plant):
    (plant.folder / "key.pem").write_bytes(pem(*certificate("Test issuer")))
    edit(plant.site, "currency:", "signing: {certificate: key.pem}\ncurrency:")
    plant.plan("2025-01")
    assert plant.subjects() == ["riskcore warning: s's certificate expires"]
    plant.plan("2025-01")
    assert plant.subjects() == []


def test_publishing_reads_no_source_even_after_an_edit_of_the_limits(plant, tmp_path):
    plant.data.loc["2025-02-10 08:00", "t"] = 130
    plant.export()
    for archive in (plant.archive, tmp_path / "typed"):
        run(plant.site, archive, "2025-01")
    edit(plant.site, "high: 110", "high: 140")
    run(plant.site, tmp_path / "typed", "2025-02")
    (reference,) = plant.plan("2025-02")["units"]
    for stage in ("pull", "learn", "assess"):
        tasks.run_stage(stage, reference, no_connection)
    (plant.folder / "data.csv").unlink()
    tasks.publish_if_last(reference, plant.fleet, no_connection)
    assert plant.result("2025-02/r1")["change"]["assumptions"] == pytest.approx(-cost(130))
    manifest = "s/2025-02/r1/manifest.json"
    assert (plant.archive / manifest).read_bytes() == (tmp_path / "typed" / manifest).read_bytes()


def test_a_wrong_password_is_tried_once_for_all_units(plant, monkeypatch):
    tries, answer = [], piserver.Handler.do_GET
    monkeypatch.setattr(piserver.Handler, "do_GET", lambda self: tries.append(1) or answer(self))
    monkeypatch.setenv("PI_PASSWORD", "wrong")
    for_ever = timedelta(days=36500)
    with piserver.serving(piserver.Archive({"t": [], "p": []})) as url:
        account = {"username": piserver.ACCOUNT[0], "password": "${PI_PASSWORD}"}
        source = {"pi": {"url": url, "server": "PI1", **account}}
        write_site(plant.folder, site={"units": [unit(id=name, source=source) for name in "uvw"]})
        planned = plant.plan("2025-01")
        first, second, third = planned["units"]
        for reference in (first, second):
            with pytest.raises(InputError, match="refused the account"):
                tasks.data_is_ready(reference, for_ever, no_connection)
        with pytest.raises(InputError, match="refused the account"):
            tasks.run_stage("pull", third, no_connection)
        assert len(tries) == 1
        monkeypatch.setenv("PI_PASSWORD", piserver.ACCOUNT[1])
        assert not tasks.data_is_ready(second, for_ever, no_connection) and len(tries) > 1
    with pytest.raises(InputError, match="refused the account"):
        for reference in planned["units"]:
            tasks.publish_if_last(reference, plant.fleet, no_connection)


def test_past_the_map_limit_due_months_come_first_and_the_setting_is_named(plant, monkeypatch):
    plant.run("2025-01")
    write_site(plant.folder / "t", plant.data, {"id": "t", "units": [unit(), unit(id="v")]})
    monkeypatch.setattr("riskcore.scheduling.map_limit.max_map_length", lambda: 4)
    months = [(each["site"], each["period"]) for each in plant.plan("2025-04")["units"]]
    assert months == [("s", "2025-02"), ("s", "2025-04"), ("t", "2025-04"), ("t", "2025-04")]
    assert plant.subjects() == ["riskcore warning: s, 2025-03 had to wait"]

    monkeypatch.setattr("riskcore.scheduling.map_limit.max_map_length", lambda: 1)
    (fault,) = plant.run("2025-04")
    assert "Raise [core] max_map_length (AIRFLOW__CORE__MAX_MAP_LENGTH) to 5" in fault
    assert plant.reports() == ["2025-01/r1", "2025-04/r1"]


def test_a_month_read_beside_one_with_late_data_uses_no_kept_samples(plant):
    source = {"url": "sqlite:///plant.db", "table": "samples", "overlap": "7d"}
    write_site(plant.folder, source=source, window="1h")
    database = f"sqlite:///{plant.folder}/plant.db"
    plant.data.loc["2025-02-10 08:00", "t"] = 130
    plant.data.drop(plant.data.loc["2025-02-08":"2025-02-12"].index).to_sql("samples", database)
    plant.run("2025-02")
    plant.data.to_sql("samples", database, if_exists="replace")
    assert plant.run("2025-03") == []
    assert plant.reports() == ["2025-02/r1", "2025-02/r2", "2025-03/r1"]
    level = riskcore.assess(plant.site, "2025-03").annual_loss
    assert plant.result("2025-03/r1")["annual_loss"] == pytest.approx(level)
