import shlex

import pytest


@pytest.mark.slow
def test_the_starter_site_runs_as_written(riskcore, tmp_path):
    printed = riskcore("init", tmp_path).stdout
    assert (tmp_path / "dags/riskcore_monthly.py").is_file()
    assert (tmp_path / "dags/riskcore_quarterly.py").is_file()
    done = riskcore(*shlex.split(printed.rpartition("Next: riskcore ")[2]))
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("trial/my-site/*/r1/report.pdf"))) == 1


def test_init_never_overwrites_a_users_file(riskcore, tmp_path):
    (tmp_path / "site.yaml").write_text("mine")
    done = riskcore("init", tmp_path)
    assert (done.returncode, "already exists" in done.stderr) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
