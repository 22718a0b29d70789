"""The real DAG files, run by Airflow in one process."""

import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from riskcore.scheduling.fleet import Fleet
from riskcore.scheduling.roll_up import publish_roll_up
from tests.conftest import ROOT
from tests.servers import webhook_server
from tests.sites import steady, unit, write_site


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    common = {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "RISKCORE_RETRY_SECONDS": "1",
    }

    def run(*arguments, **settings):
        command = [sys.executable, "-m", "airflow", *arguments]
        environment = os.environ | common | {key: str(value) for key, value in settings.items()}
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=900)

    def query(sql):
        with sqlite3.connect(home / "airflow.db") as database:
            return database.execute(sql).fetchall()

    assert run("db", "migrate").returncode == 0
    run.query = query
    return run


MARCH = ["dags", "test", "riskcore_monthly", "--conf", '{"period": "2025-03"}']


def test_the_dag_gives_the_same_result_as_the_command_line(airflow, riskcore, tmp_path):
    data = steady(start="2025-01-01")
    data.iloc[::700, 0] = 125
    learned = unit(id="v", deviation={"model": "tan", "horizon": "1h"})
    site = write_site(tmp_path / "sites", data, site={"units": [unit(), learned]})
    done = airflow(*MARCH, RISKCORE_SITES=site.parent, RISKCORE_ARCHIVE=tmp_path / "scheduled")
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    riskcore("run", site, "--period", "2025-03", "--archive", tmp_path / "typed", check=True)

    scheduled, typed = (tmp_path / name / "s/2025-03/r1" for name in ("scheduled", "typed"))
    assert json.loads((typed / "result.json").read_bytes())["expected_loss"] > 0
    for name in ("result.json", "report.pdf", "units/v/profile.csv"):
        assert (scheduled / name).read_bytes() == (typed / name).read_bytes()
    assert not list(tmp_path.glob("scheduled/.work/s-*"))
    ((extra,),) = airflow.query("select extra from asset_event where extra like '%scheduled%'")
    assert json.loads(extra)["report"] == str(scheduled / "report.pdf")

    weekly = ["dags", "test", "riskcore_verify"]
    settings = {"RISKCORE_SITES": site.parent, "RISKCORE_ARCHIVE": tmp_path / "scheduled"}
    assert airflow(*weekly, **settings).returncode == 0
    (scheduled / "units/v/profile.csv").unlink()
    done = airflow(*weekly, **settings)
    assert (done.returncode, "units/v/profile.csv" in done.stdout + done.stderr) == (1, True)


def test_faults_hold_up_nothing_are_told_once_and_fail_the_run(airflow, tmp_path):
    secret = unit(source={"path": "${EXPORTS_HOST}/data.csv"})
    site = write_site(
        tmp_path, site={"units": [secret, unit(id="lost", source={"path": "no.csv"})]}
    )
    (tmp_path / "broken.yaml").write_text("id: broken\nunits: []\n")
    with webhook_server(200, 503) as hook:
        (tmp_path / "notify.yaml").write_text(
            yaml.safe_dump({"recipients": [{"webhook": hook.address}]})
        )
        connection = json.dumps({"conn_type": "generic", "host": str(tmp_path)})
        done = airflow(*MARCH, RISKCORE_SITES=site.parent, AIRFLOW_CONN_EXPORTS=connection)
    assert done.returncode == 1
    result = json.loads((tmp_path / "reports/s/2025-03/r1/result.json").read_bytes())
    assert ([unit["id"] for unit in result["units"]], result["complete"]) == (["u"], False)
    assert [post["event"] for post in hook.posts] == ["failed", "published", "failed"]
    assert "broken.yaml" in hook.posts[0]["text"]
    assert "Unit lost was not assessed" in hook.posts[2]["text"]
    tries = (
        "select task_id, max(try_number) from task_instance "
        "where dag_id = 'riskcore_monthly' and state = '{}' group by 1"
    )
    assert dict(airflow.query(tries.format("failed"))) == {"unit.pull": 1, "conclude": 1}
    assert dict(airflow.query(tries.format("success")))["unit.notify"] == 2


def test_the_weekly_dag_revises_a_month_whose_data_came_late(airflow, riskcore, tmp_path):
    site = write_site(tmp_path, steady(end="2025-03-25"))
    riskcore("run", site, "--period", "2025-03", "--archive", tmp_path / "reports", check=True)
    write_site(tmp_path)
    for _ in range(2):  # the second time there is nothing to do
        done = airflow("dags", "test", "riskcore_late_data", "2025-04-14", RISKCORE_SITES=tmp_path)
        assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
        assert sorted(path.name for path in tmp_path.glob("reports/s/*/*")) == ["r1", "r2"]


def test_the_due_month_is_published_though_earlier_ones_pass_the_map_limit(
    airflow, riskcore, tmp_path
):
    site = write_site(tmp_path / "sites", steady("2025-01-01", step="1h"))
    archive = site.parent / "reports"
    riskcore("run", site, "--period", "2025-01", "--archive", archive, check=True)
    copy = tmp_path / "dags/riskcore_monthly.py"
    copy.parent.mkdir()
    copy.write_bytes((ROOT / "tests/scheduling/released/0.2.0" / f"{copy.name}.txt").read_bytes())
    (tmp_path / "airflow.cfg").write_text("[core]\nmax_map_length = 1\n")
    done = airflow(
        *("dags", "test", "riskcore_monthly", "2025-04-02", "--dagfile-path", copy),
        AIRFLOW_CONFIG=tmp_path / "airflow.cfg",
        AIRFLOW__CORE__DAGS_FOLDER=copy.parent,
        RISKCORE_SITES=site.parent,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0, said[-4000:]
    assert sorted(path.name for path in archive.glob("s/*")) == ["2025-01", "2025-03"]
    assert "2025-02 had to wait" in said
    assert "Raise [core] max_map_length" in said


@pytest.mark.server
def test_every_task_has_a_time_out(tmp_path):
    code = (
        "import sys; from airflow.dag_processing.dagbag import DagBag; "
        "tasks = [task for dag in DagBag(sys.argv[1]).dags.values() for task in dag.tasks]; "
        "print(len({task.dag_id for task in tasks}), *{task.execution_timeout for task in tasks})"
    )
    settings = {"AIRFLOW_HOME": str(tmp_path), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    command = [sys.executable, "-c", code, ROOT / "dags"]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "4 2:00:00", done.stderr


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
def test_the_dag_files_of_each_release_still_run(airflow, tmp_path, release):
    copies = tmp_path / "dags"
    copies.mkdir()
    for kept in (ROOT / "tests/scheduling/released" / release).glob("*.py.txt"):
        (copies / kept.stem).write_bytes(kept.read_bytes())
    site = write_site(tmp_path / "sites")
    settings = {"AIRFLOW__CORE__DAGS_FOLDER": copies, "RISKCORE_SITES": site.parent}

    done = airflow(*MARCH, "--dagfile-path", copies / "riskcore_monthly.py", **settings)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    assert (site.parent / "reports/s/2025-03/r1/report.pdf").is_file()
    for step in ("Read data.csv in", "learned the 'given' model in", "s 2025-03: published"):
        assert step in done.stdout + done.stderr

    weekly = ["dags", "test", "riskcore_verify", "--dagfile-path", copies / "riskcore_verify.py"]
    assert airflow(*weekly, **settings).returncode == 0
    if (quarterly := copies / "riskcore_quarterly.py").exists():
        run = ["dags", "test", quarterly.stem, "2025-04-10", "--dagfile-path", quarterly]
        assert airflow(*run, **settings).returncode == 0


@pytest.mark.server
def test_parsing_reads_nothing_and_imports_nothing_heavy(tmp_path):
    dags = [str(path) for path in (ROOT / "dags").glob("*.py")]
    code = f"import runpy, sys; list(map(runpy.run_path, {dags!r})); print(*sys.modules)"
    settings = {"AIRFLOW_HOME": str(tmp_path), "RISKCORE_SITES": str(tmp_path / "absent")}
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | settings, capture_output=True, text=True
    )
    imported = set(done.stdout.split())
    assert "riskcore.scheduling.tasks" in imported, done.stderr
    assert not imported & {"pandas", "scipy", "pgmpy", "weasyprint", "matplotlib", "pyarrow"}


def test_the_quarterly_dag_rolls_up_the_last_quarter_and_tells_of_it_once(
    airflow, in_process, tmp_path
):
    site = write_site(tmp_path)
    in_process("run", site, "--period", "2025-03", "--archive", tmp_path / "reports")
    (tmp_path / "new.yaml").write_text(site.read_text().replace("id: s", "id: new"))
    with webhook_server() as hook:
        recipients = [{"webhook": hook.address}, {"webhook": f"{hook.address}/s", "sites": ["s"]}]
        (tmp_path / "notify.yaml").write_text(yaml.safe_dump({"recipients": recipients}))
        done = airflow("dags", "test", "riskcore_quarterly", "2025-04-10", RISKCORE_SITES=tmp_path)
        assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
        fleet = Fleet(tmp_path, str(tmp_path / "reports"), tmp_path / "notify.yaml")
        assert not publish_roll_up(fleet, "2025-01..2025-03", None, "again", lambda _: None)
        (post,) = hook.posts
        assert post["subject"] == "Risk roll-up: January 2025 to March 2025"
        assert "Missing: 2025-01, 2025-02\n" in post["text"] and "new: no report" in post["text"]
        pdf = Path(post["details"]["roll_up"])
        assert {path.suffix for path in pdf.parent.iterdir()} == {".pdf", ".csv", ".parquet"}
        assert in_process("verify", fleet.archive).returncode == 0

        (tmp_path / "reports/s/2025-03/r1/report.xlsx").unlink()
        assert "report.xlsx" in publish_roll_up(
            fleet, "2025-01..2025-03", None, "3", lambda _: None
        )
        assert hook.posts[-1]["event"] == "failed"
