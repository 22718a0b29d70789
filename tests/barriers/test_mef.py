import math
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from riskcore.barriers import read_fault_tree, solve
from riskcore.barriers.formats.files import parse_fault_tree
from riskcore.barriers.formats.mef_writer import write_mef
from riskcore.errors import InputError

MODELS = Path(__file__).parents[2] / "examples/barriers/models"
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def call(tag, *values, last=""):
    return f"<{tag}>{floats(*values)}{last}</{tag}>"


def model(formula=A, a=None, more=""):
    values = {"a": floats(0.1) if a is None else a, "b": floats(0.2), "c": floats(0.3)}
    events = (f'<define-basic-event name="{n}">{v}</define-basic-event>' for n, v in values.items())
    return (
        f'<opsa-mef><define-fault-tree name="t">\n<define-gate name="top">{formula}</define-gate>'
        f"{''.join(events)}</define-fault-tree>\n{more}</opsa-mef>"
    )


def probability(text, **options):
    return solve(parse_fault_tree(text, "tree.xml"), **options).probability


@pytest.fixture
def scram(tmp_path):
    if not shutil.which("scram"):
        pytest.skip("needs SCRAM")

    def run(text, hours=8760):
        (tmp_path / "in.xml").write_text(text, encoding="utf-8")
        options = ["--probability", "1", "--ccf", "1", "--mission-time", str(hours)]
        done = subprocess.run(["scram", *options, tmp_path / "in.xml"], capture_output=True)
        assert done.returncode == 0, done.stderr
        found = ElementTree.fromstring(done.stdout).find(".//sum-of-products")
        return pytest.approx(float(found.get("probability")), 1e-5)

    return run


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 1 - 0.504 - 0.006),
        (f"<and>{A}<or>{B}<not>{C}</not></or></and>", 0.076),
        (f'<and>{A}{A}<constant value="true"/></and>', 0.1),
        ('<constant value="false"/>', 0),
    ],
)
def test_formulas(formula, expected):
    assert probability(model(formula)) == pytest.approx(expected)
    exported = write_mef(parse_fault_tree(model(formula), "tree.xml"), "top")
    assert probability(exported) == pytest.approx(expected)


@pytest.mark.parametrize("hours", [50, 100, 103, 820, 8760])
@pytest.mark.parametrize(
    "expression",
    [
        call("GLM", 0.02, 1e-3, 0.01, last=TIME),
        call("Weibull", 5000, 1.7, 20, last=TIME),
        call("periodic-test", 1e-4, 360, 100, last=TIME),
        call("periodic-test", 1e-3, 0.01, 360, 100, last=TIME),
        call("periodic-test", 1e-3, 1e-3, 360, 100, last=TIME),
        call("periodic-test", 1e-3, 2e-3, 0.02, 360, 100, 0.01, 5, 1, 0.9, 0.03, last=TIME),
        call("periodic-test", 1e-3, 2e-3, 0.02, 350, 100, 0.01, 5, 0, 0.9, 0.03, last=TIME),
    ],
)
def test_lifetimes_agree_with_scram(scram, expression, hours):
    assert probability(model(a=expression), hours=hours) == scram(model(a=expression), hours)


@pytest.mark.parametrize(
    "expression",
    [
        call("beta-deviate", 2, 30),
        call("gamma-deviate", 2, 0.001),
        call("uniform-deviate", 0.1, 0.4),
        call("normal-deviate", 0.1, 0.001),
        call("lognormal-deviate", -6, 0.5),
        call("div", 1, 4, last=call("pow", 2, 3)),
        call("sub", 1, 0.2, last=call("exp", -2)),
        f"<ite>{call('lt', 1, 2)}{floats(0.3, 0.6)}</ite>",
        f"<switch><case>{call('gt', 1, 2)}{floats(0.3)}</case>{floats(0.6)}</switch>",
    ],
)
def test_expressions_agree_with_scram(scram, expression):
    expected = scram(model(a=expression))
    assert probability(model(a=expression)) == expected
    assert scram(write_mef(parse_fault_tree(model(a=expression), "t.xml"), "top")).expected == (
        expected
    )


@pytest.mark.parametrize("top", ["trip_fails", "deluge_fails"])
def test_scram_solves_the_exported_example(scram, top):
    tree = read_fault_tree(MODELS / "protection.yaml")
    original, text = solve(tree, top=top), write_mef(tree, top)
    assert original.probability == scram(text)
    again = solve(parse_fault_tree(text, "tree.xml"))
    assert again.bounds() == pytest.approx(original.bounds())
    assert again.tree.events["power"].tags == ("equipment",)


def test_private_names_stay_in_their_component():
    inner = f'<define-basic-event name="a">{floats(0.5)}</define-basic-event>'
    gate = f'<define-gate name="g" role="public">{A}</define-gate>'
    part = f'<define-component name="p" role="private">{gate}{inner}</define-component>'
    text = model(
        f'<and>{A}<gate name="g"/></and>',
        more=f'<define-fault-tree name="u">{part}</define-fault-tree>',
    )
    assert probability(text) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("declared", "saved", "name"),
    [
        ("ISO-8859-1", "latin-1", "Tür"),
        ("windows-1250", "cp1250", "Čerpadlo"),  # its bytes are sensible Windows-1252 too
        ("ISO-8859-1", "utf-8", "Tür"),
        ("UTF-8", "cp1252", "Tür"),
    ],
)
def test_a_declared_encoding_is_followed_unless_the_bytes_deny_it(tmp_path, declared, saved, name):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + model().replace('"top"', f'"{name}"')
    (tmp_path / "tree.xml").write_bytes(text.encode(saved))
    assert solve(read_fault_tree(tmp_path / "tree.xml")).top == name


def test_units_that_are_not_converted_are_noted():
    rate = f'<define-parameter name="r" unit="years-1">{floats(1e-4)}</define-parameter>'
    text = model(a=f'<exponential><parameter name="r"/>{TIME}</exponential>', more=rate)
    tree = parse_fault_tree(text, "tree.xml")
    assert solve(tree).probability == pytest.approx(1 - math.exp(-0.876))
    assert "'r' is marked 'years-1'" in tree.notes[0]


LOOP = '<define-parameter name="p"><parameter name="p"/></define-parameter>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (model('<gate name="ghost"/>'), "line 2: the gate 'ghost' is not defined"),
        (model('<gate name="a"/>'), "'a' is used as a gate"),
        (model(f'<or>{A}<not><gate name="top"/></not></or>'), "cycle: top → top"),
        (model(f"<pand>{A}{B}</pand>"), "<pand> is not supported"),
        (model(f"<not>{A}{B}</not>"), "<not> has 2 arguments"),
        (model(more='<define-substitution name="s"/>'), "line 3: .*<define-substitution>"),
        (model(more='<include file="other.xml"/>'), "<include>"),
        (model(more=LOOP), "cycle: p → p"),
        (model(a='<extern-function name="f"/>'), "<extern-function>"),
        (model(a=""), "'a' has no probability"),
        (model(a=floats(1.2)), "'a' is 1.2"),
        (model(a=floats("nan")), "'nan' is not a number"),
        (model(a=call("exponential", -1, last=TIME)), "'a' is undefined"),
        (model()[:-5], "not well-formed"),
        ('<!DOCTYPE m [<!ENTITY x "0.5">]>' + model(a=floats("&x;")), "entity 'x'"),
        ('<!DOCTYPE m [<!ENTITY x SYSTEM "other.xml">]>' + model(more="&x;"), "entity 'x'"),
        ("<html/>", "not an Open-PSA model"),
    ],
)
def test_faults_are_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        probability(text)


def test_a_histogram_is_read_by_the_standard_and_says_so(scram):
    text = model(A, a=call("histogram", 2, last=call("bin", 3, 0.1) + call("bin", 6, 0.02)))
    tree = parse_fault_tree(text, "tree.xml")
    assert solve(tree).probability == pytest.approx((1 * 0.1 + 3 * 0.02) / 4)
    assert "MEF standard" in tree.notes[0]
    assert scram(write_mef(tree, "top")).expected == pytest.approx(0.04)


GATE = '<define-gate name="top"><and><event name="x"/><event name="y"/></and></define-gate>'
TREE = f'<define-fault-tree name="t">{GATE}</define-fault-tree>'
X, Y = (f'<define-basic-event name="{n}">{floats(0.5)}</define-basic-event>' for n in "xy")
DATA = f"<model-data>{X}{Y}</model-data>"


def mef(content, root="opsa-mef"):
    return f"<{root}>{content}</{root}>"


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize(
    "files",
    [
        {"t.xml": mef(TREE + X + Y, "open-psa")},
        {"t.xml": mef(TREE + DATA, "model")},
        {"t.xml": mef(f'<define-event-tree name="e"/><define-alignment name="p"/>{TREE}{DATA}')},
        {"t.xml": mef(f'{TREE}<include file="d.xml"/>'), "d.xml": mef(DATA)},
        {"t.xml": mef(f'{TREE}<xi:include href="d.xml"/>'), "d.xml": DATA},
        {
            "t.xml": mef(f'{TREE}<xi:include href="d.xml" xpointer="xpointer(/*/model-data)"/>'),
            "d.xml": mef(TREE + DATA),
        },
        {
            "t.xml": mef(f'{TREE}<include file="more/x.xml"/><include file="y.xml"/>'),
            "more/x.xml": mef(f'{X}<include file="../y.xml"/><include file="../t.xml"/>'),
            "y.xml": mef(Y),
        },
    ],
)
def test_a_model_may_be_laid_out_in_many_ways(tmp_path, files):
    assert solve(read_fault_tree(written(tmp_path, files))).probability == 0.25


def test_a_model_may_be_given_as_several_files(tmp_path, in_process):
    tree = written(tmp_path, {"t.xml": mef(TREE), "d.xml": mef(DATA)})
    assert (
        '"probability": 0.25' in in_process("fault-tree", tree, tmp_path / "d.xml", "--json").stdout
    )
    with pytest.raises(InputError, match="another file"):
        read_fault_tree(tree)


@pytest.mark.parametrize(
    ("include", "message"),
    [
        ('file="gone.xml"', "line 1: the included file 'gone.xml' is not a file"),
        ('href="https://example.invalid/d.xml"', "nothing else is opened"),
        ('href="d.xml" xpointer="element(/1)"', "xpointer"),
        ('file="d.xml"', r"d\.xml, line 2: .*not a number"),
    ],
)
def test_a_bad_include_is_refused_at_its_place(tmp_path, include, message):
    files = {"t.xml": mef(f"{TREE}<include {include}/>"), "d.xml": "\n" + DATA.replace("0.5", "x")}
    with pytest.raises(InputError, match=message):
        read_fault_tree(written(tmp_path, files))
