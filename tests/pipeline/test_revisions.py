import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

from riskcore.archive.reviewing import approve, withdraw
from riskcore.errors import InputError, UnavailableError
from riskcore.pipeline import publishing, restatement
from tests.archive.reports import certificate, faults, flip, pem
from tests.pipeline.runs import TREE, edit, history, issued, run
from tests.sites import write_site

pytestmark = pytest.mark.usefixtures("blank_pages")


@pytest.fixture
def site(tmp_path):
    barriers = {"trip": {"fault_tree": "trip.yaml"}}
    path = write_site(tmp_path / "site", history("2025-04-01"), window="1h", barriers=barriers)
    path.with_name("trip.yaml").write_text(TREE)
    return path


def snapshot(root):
    return {path: path.stat().st_mtime_ns for path in root.rglob("*") if path.is_file()}


def reasons(published):
    return issued(published)["revision"]["differences"]


def test_the_same_input_publishes_nothing_wherever_and_however_it_is_written(site, tmp_path):
    archive = tmp_path / "a"
    first, before = run(site, archive), snapshot(archive)
    moved = site.parent.rename(tmp_path / "moved") / "site.yaml"
    history("2025-06-01")[["p", "t"]].to_csv(moved.with_name("later.csv"), sep=";")
    moved.with_name("copy.yaml").write_bytes(TREE.replace("\n", "\r\n").encode())
    document = yaml.safe_load(moved.read_text())
    (unit,) = document["units"]
    unit |= {"source": {"path": str(moved.with_name("later.csv"))}, "window": "60min"}
    unit["barriers"]["trip"]["fault_tree"] = "copy.yaml"
    unit["losses"]["asset"]["maximum"] = "1e3"
    document = dict(reversed(document.items())) | {"simulated": False}
    moved.write_text(
        "# tidied\n" + yaml.safe_dump(document, sort_keys=False, default_flow_style=True)
    )
    again = run(moved, archive)
    assert (first.is_new, again.is_new, again.folder) == (True, False, first.folder)
    assert snapshot(archive) == before


def test_each_kind_of_change_makes_a_revision_that_says_what_differs(site, tmp_path):
    archive = tmp_path / "a"
    first, before = run(site, archive), snapshot(archive)
    edit(site, "maximum: 1000", "maximum: 2000")
    second = run(site, archive)
    assert reasons(second) == ["Site file: units.u.losses.asset.maximum was 1000 and is now 2000."]
    old = issued(second)["revision"]["supersedes"]
    assert old["manifest"] == issued(second, "manifest.json")["supersedes"]["manifest"]
    assert old["expected_loss"] == issued(first)["expected_loss"]
    assert issued(second)["expected_loss"] == pytest.approx(2 * old["expected_loss"])

    data = history("2025-04-01")
    data.loc["2025-03-09 10:00", "t"] += 0.001
    data.to_csv(site.with_name("data.csv"))
    assert reasons(run(site, archive)) == ["u: the cleaned data of 2025-03 differs."]
    edit(site.with_name("trip.yaml"), "0.05", "0.06")
    assert reasons(run(site, archive)) == ["u: the barrier models or logs differ."]
    run(site, archive, "2025-02")
    assert reasons(run(site, archive)) == ["It compares itself with a newer report on 2025-02."]
    site.with_name("key.pem").write_bytes(pem(*certificate("Test issuer")))
    edit(site, "currency:", "signing: {certificate: key.pem}\ncurrency:")
    last = run(site, archive)
    assert reasons(last) == ["The report is now signed."] and last.folder.endswith("r6")
    assert not run(site, archive).is_new
    assert before.items() <= snapshot(archive).items() and not faults(archive)


def test_new_software_makes_a_revision_only_if_a_figure_moves(site, tmp_path, monkeypatch):
    run(site, tmp_path / "a")
    write_table, assess_site = pq.write_table, restatement.assess_site

    def scaled(factor):
        def assess(*arguments):
            result = assess_site(*arguments)
            return result.model_copy(update={"annual_loss": result.annual_loss * factor})

        return assess

    monkeypatch.setattr(publishing, "versions", lambda: {"pyarrow": "99"})
    monkeypatch.setattr(pq, "write_table", lambda table, sink, **_: write_table(table, sink))
    monkeypatch.setattr(restatement, "assess_site", scaled(1 + 1e-12))
    assert not run(site, tmp_path / "a").is_new
    monkeypatch.setattr(restatement, "assess_site", scaled(1.01))
    (reason,) = reasons(run(site, tmp_path / "a"))
    assert "change of software: annual_loss was" in reason


def test_shared_history_is_stored_once(tmp_path):
    path = write_site(tmp_path / "site", history(), deviation={"model": "tan", "horizon": "1h"})
    months = [run(path, tmp_path / "a", period) for period in ("2025-03", "2025-04")]
    march, april = (issued(each, "manifest.json")["inputs"] for each in months)
    shared = [name for name in march if "/data/2025-" in name]
    assert any("2025-01" in name for name in shared)
    assert all(march[name] == april[name] for name in shared)
    stored = sorted(path.name for path in (tmp_path / "a/_inputs").glob("*/*"))
    assert stored == sorted({*march.values(), *april.values()})


def test_no_secret_and_no_local_path_is_archived(site, tmp_path):
    key = pem(*certificate("Test issuer"), password=b"hunter2")
    site.with_name("key.pem").write_bytes(key)
    edit(site, "currency:", "signing: {certificate: key.pem, password: hunter2}\ncurrency:")
    run(site, tmp_path / "a")
    everything = b"".join(path.read_bytes() for path in snapshot(tmp_path / "a"))
    for secret in (b"hunter2", b"PRIVATE KEY", str(tmp_path).encode()):
        assert secret not in everything


def test_a_damaged_report_is_neither_compared_with_nor_called_published(site, tmp_path):
    archive = tmp_path / "a"
    flip(Path(run(site, archive, "2025-02").folder, "result.json"))
    with pytest.raises(UnavailableError, match="first run with --period 2025-02"):
        run(site, archive)
    assert "Revision 1 is damaged" in reasons(run(site, archive, "2025-02"))[0]
    assert run(site, archive).result.change.previous_period == "2025-02"
    assert faults(archive) == {("altered", "s/2025-02/r1/result.json")}


def test_a_withdrawn_revision_feeds_no_later_month_and_its_successor_says_why(site, tmp_path):
    archive = tmp_path / "a"
    run(site, archive, "2025-01")
    february = run(site, archive, "2025-02").folder
    approve(february, "Ana")
    flip(Path(february, "result.json"))
    withdraw(february, "Disk fault")
    march = run(site, archive)
    assert march.result.change.previous_period == "2025-01"
    assert march.remarks == ["The month before, 2025-02, has no report in force."]
    again = run(site, archive, "2025-02")
    assert again.folder.endswith("r2") and reasons(again) == [
        "Revision 1 was withdrawn: Disk fault"
    ]
    assert "needs a new approval" in again.remarks[0] and again.remarks[1].endswith(": 2025-03.")
    assert run(site, archive).result.change.previous_period == "2025-02"
    assert run(site, archive, "2025-02").remarks[1:] == [] and not faults(archive)


def test_an_unsigned_run_supersedes_a_signed_report_only_when_asked_to(site, tmp_path, caplog):
    site.with_name("key.pem").write_bytes(pem(*certificate("Test issuer")))
    edit(site, "currency:", "signing: {certificate: key.pem}\ncurrency:")
    run(site, tmp_path / "a")
    assert "The signing certificate expires on" in caplog.text
    edit(site, "signing: {certificate: key.pem}\n", "")
    assert not run(site, tmp_path / "a").is_new
    edit(site, "maximum: 1000", "maximum: 2000")
    with pytest.raises(InputError, match="--allow-unsigned"):
        run(site, tmp_path / "a")
    assert not (tmp_path / "a/s/2025-03/r2").exists()
    asked = run(site, tmp_path / "a", allow_unsigned=True)
    assert reasons(asked)[-1] == "The report is no longer signed."


def test_a_rerun_puts_back_lost_inputs(site, tmp_path):
    run(site, tmp_path / "a")
    shutil.rmtree(tmp_path / "a/_inputs")
    assert not run(site, tmp_path / "a").is_new and not faults(tmp_path / "a")


def test_the_loser_of_a_race_renders_again(site, tmp_path, monkeypatch):
    rival = shutil.copytree(site.parent, tmp_path / "rival") / "site.yaml"
    edit(rival, "maximum: 1000", "maximum: 2000")
    commit = publishing.commit

    def overtaken(*arguments):
        monkeypatch.setattr(publishing, "commit", commit)
        run(rival, tmp_path / "a")
        return commit(*arguments)

    monkeypatch.setattr(publishing, "commit", overtaken)
    loser = run(site, tmp_path / "a")
    assert loser.folder.endswith("r2") and issued(loser)["revision"]["number"] == 2
    assert "was 2000 and is now 1000" in reasons(loser)[0] and not faults(tmp_path / "a")


@pytest.mark.slow
def test_two_runs_at_once_publish_one_report(site, tmp_path):
    command = [sys.executable, "-m", "riskcore", "run", site, "--period", "2025-03"]
    command += ["--archive", tmp_path / "a"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    said = [each.communicate()[0] for each in runs]
    assert [each.returncode for each in runs] == [0, 0]
    assert sorted("already published" in text for text in said) == [False, True]
    assert [path.name for path in (tmp_path / "a/s/2025-03").iterdir()] == ["r1"]
    assert not faults(tmp_path / "a")
