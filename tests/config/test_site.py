import json
from datetime import timedelta

import jsonschema
import pytest
import yaml

from riskcore import InputError
from riskcore.config import load_site
from riskcore.config.site import site_schema

SITE = """\
id: s
timezone: UTC
currency: EUR
units:
  - id: u
    source: {path: data.csv}
    window: 30min
    variables:
      t: {tag: 0101, target: 100, low: 90, high: 110, key: true}
    barriers:
      NO: {probability: 1e-2}
    event_tree: {kind: sequence, steps: [NO]}
    end_states: {safe: [], fire: [asset]}
    losses:
      asset:
        maximum: 1000
        curve: {kind: inverted_normal, variable: t, low: {at: 50}, high: {at: 150}}
    tolerance: {acceptable: 1, tolerable: 2}
"""


def load(tmp_path, text):
    (tmp_path / "site.yaml").write_text(text, encoding="utf-8")
    return load_site(tmp_path / "site.yaml")


def test_values_are_read_as_their_key_requires(tmp_path):
    unit = load(tmp_path, SITE).units[0]
    assert unit.variables["t"].tag == "0101"
    assert unit.barriers["NO"].probability == 0.01
    assert unit.window == timedelta(minutes=30)
    assert unit.source.path.resolve("") == tmp_path / "data.csv"


def test_a_unit_can_be_merged_from_another(tmp_path):
    site = load(tmp_path, SITE.replace("- id: u", "- &u\n    id: u") + "  - {<<: *u, id: v}\n")
    assert [(unit.id, unit.variables["t"].high) for unit in site.units] == [("u", 110), ("v", 110)]


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("id: s\n", "```yaml\nid: s\n", 1, "Remove the lines of backticks"),
        ("window:", "windwo:", 7, "Did you mean 'window'?"),
        ("losses:", "loses:", 14, "Did you mean 'losses'?"),
        ("low: {at", "low: {att", 17, "Did you mean 'at'?"),
        ("1e-2", "5", 11, "If this is a percentage, write 0.05"),
        ("1e-2", "0,05", 11, "follows a comma"),
        ("low: 90", "low: 120", 9, "low limit 120 is not below the high limit 110"),
        ("target: 100", "target: 200", 9, "outside the limits"),
        ("target: 100, ", "", 9, "no target"),
        ("30min", "30", 7, "a number and a unit"),
        ("30min", "30m", 7, "a number and a unit"),
        ("UTC", "Europe/Berln", 2, "Did you mean 'Europe/Berlin'?"),
        ("EUR", "Euro", 3, "ISO 4217"),
        ("id: s", "id: ../s", 1, "folder name"),
        ("[asset]", "[aset]", 13, "Did you mean 'asset'?"),
        ("[asset]", "[asset, asset]", 13, "listed twice"),
        ("1000", "1,000", 16, "no separators"),
        ("1000", ".nan", 16, "not a number"),
        ("1000", "-1", 16, "at least 0"),
        ("maximum: 1000", "downtime_hours: 4", 15, "'value_per_hour' is missing"),
        ("maximum: 1000", "value_per_m2: 4", 15, "damage area"),
        ("maximum: 1000", "soil: {quantity: 1, cost: 1}", 16, "cost_per_unit"),
        ("inverted_normal", "inverted_norml", 17, "Did you mean 'inverted_normal'?"),
        ("low: {at: 50}, ", "", 17, "has a low limit"),
        ("tolerable: 2", "tolerable: 0", 18, "above 'tolerable'"),
        ("currency: EUR", "currency: EUR\ncurrency: USD", 4, "already given on line 3"),
        ("    window", "\twindow", 7, "tabs"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_fix(tmp_path, old, new, line, says):
    with pytest.raises(InputError) as caught:
        load(tmp_path, SITE.replace(old, new, 1))
    message = str(caught.value)
    assert f"site.yaml, line {line}" in message
    assert says in message
    assert "Fix:" in message


def test_a_secret_is_looked_up_only_when_used(tmp_path, monkeypatch):
    monkeypatch.setenv("WHERE", "hush")
    site = load(tmp_path, SITE.replace("data.csv", '"${WHERE}/data.csv"'))
    assert "hush" not in site.model_dump_json() + repr(site)
    assert site.units[0].source.path.resolve("") == tmp_path / "hush" / "data.csv"
    monkeypatch.delenv("WHERE")
    with pytest.raises(InputError, match="WHERE is not set"):
        site.units[0].source.path.resolve("")


@pytest.mark.parametrize("name", ["machine", "plant", "richmond"])
def test_the_schema_accepts_real_sites_and_refuses_a_wrong_key(shared, name):
    text = (shared / "sites" / f"{name}.yaml").read_text(encoding="utf-8")
    document = json.loads(json.dumps(yaml.safe_load(text), default=str))
    validator = jsonschema.Draft202012Validator(json.loads(site_schema()))
    validator.validate(document)
    document["units"][0]["windwo"] = "1h"
    assert not validator.is_valid(document)
