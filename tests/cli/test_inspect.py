import json

from tests.data.exports import write

EXPORT = "Zeit;Druck [bar];Pumpe\n14.03.2025 00:00;1,5;EIN\n14.03.2025 00:10;Bad;AUS\n"
EXPORT += "14.03.2025 00:20;2,5;EIN\n"


def test_json_holds_the_span_and_each_tags_figures(riskcore, tmp_path):
    done = riskcore("inspect", write(tmp_path, EXPORT), "--json", "--timezone", "Europe/Berlin")
    found = json.loads(done.stdout)
    assert (found["start"], found["end"]) == (
        "2025-03-14T00:00:00+01:00",
        "2025-03-14T00:20:00+01:00",
    )
    tag = found["tags"]["Druck [bar]"]
    assert [tag[key] for key in ("good", "bad", "min", "max", "mean")] == [2, 1, 1.5, 2.5, 2]


def test_every_decision_is_shown(in_process, tmp_path):
    shown = in_process("inspect", write(tmp_path, EXPORT, encoding="utf-16")).stdout
    for part in ("utf-16", "semicolon", "day first", "decimal comma", "Bad: 1", "1 is EIN"):
        assert part in shown


def test_an_ambiguous_file_names_the_option_that_settles_it(in_process, tmp_path):
    path = write(tmp_path, "time,a\n03/04/2025 10:00,1\n")
    done = in_process("inspect", path, "--json")
    assert (done.returncode, done.stdout, "--set date_order=dmy" in done.stderr) == (2, "", True)
    done = in_process("inspect", path, "--json", "--set", "date_order=dmy")
    assert json.loads(done.stdout)["start"] == "2025-04-03T10:00:00"
    done = in_process("inspect", path, "--set", "date_ordr=dmy")
    assert (done.returncode, "Did you mean 'date_order'" in done.stderr) == (2, True)
