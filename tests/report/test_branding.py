import io
import shutil
import subprocess
import sys

import pdfplumber
import pytest
from PIL import Image
from pypdf import PdfReader

from riskcore import InputError
from riskcore.config import load_site
from riskcore.report import fonts, render_pdf
from riskcore.report.assets import Palette, luminance
from riskcore.report.branding import pull_branding
from riskcore.report.charts import style
from tests.sites import write_site

# An override that keeps the tests quick.
PAGE_ONE = '<html lang="en"><body>{% include "sections/summary.html" %}</body></html>'


@pytest.fixture
def brand(tmp_path):
    def pull(files=(), **look):
        for name, content in {"own/report.html": PAGE_ONE, **dict(files)}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content, encoding="utf-8")
        site = write_site(tmp_path, site={"report": {"templates": "own", **look}})
        return pull_branding(load_site(site).report)

    return pull


def test_logo_colour_paper_and_overrides_show(brand, result, tmp_path):
    Image.new("RGB", (200, 80), "red").save(tmp_path / "logo.png")
    files = {"own/sections/summary_decisions.html": "<p>Signed off for {{ result.name }}</p>"}
    content = render_pdf(result, brand(files, logo="logo.png", colour="#FF0000", paper="letter"))
    with pdfplumber.open(io.BytesIO(content)) as document:
        (page,) = document.pages
        assert (page.width, page.height) == (612, 792)
        assert [image["srcsize"] for image in page.images] == [(200, 80)]
        assert "Signed off for Works" in page.extract_text()
        assert (1, 0, 0) in [rect["non_stroking_color"] for rect in page.rects]


@pytest.mark.parametrize("colour", ["#ffff00", "#000000", "#e30613"])
def test_any_brand_colour_keeps_the_charts_greys_apart(colour):
    shown = Palette.of(colour, colour).colours
    assert luminance(shown["navy"]) < 0.08
    assert luminance(shown["blue"]) == pytest.approx(luminance(style.BLUE), abs=0.02)
    assert luminance(shown["pale"]) > 0.6


@pytest.mark.parametrize(
    "override",
    [
        '<img src="file:///etc/hostname">',
        "{{ result.__class__.__mro__ }}",
        "{{ result.parse_file('result.json') }}",
        "{{ charts.style.io.open('written', 'w') }}",
        "{{ charts.style.canvas(99)[0].savefig('written.png') }}",
    ],
)
def test_an_override_can_reach_no_file(brand, result, override, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="cannot be made with these overrides"):
        render_pdf(result, brand({"own/report.html": override}))
    assert not list(tmp_path.glob("written*"))


@pytest.mark.parametrize(
    ("files", "look", "says"),
    [
        ({"own/sections/sumary.html": ""}, {}, "sections/summary.html"),
        ({"own/macros.html": "\n{% if %}"}, {}, "macros.html, line 2"),
        ({}, {"logo": "absent.png"}, "cannot be read"),
        ({"logo.png": "words"}, {"logo": "logo.png"}, "not a whole PNG"),
        ({"logo.svg": '<svg><image href="x.png"/></svg>'}, {"logo": "logo.svg"}, "another picture"),
        ({"font.ttf": "words"}, {"fonts": ["font.ttf"]}, "TrueType"),
        ({}, {"colour": None}, "starts a comment"),
    ],
)
def test_a_faulty_look_is_named_before_any_work(brand, files, look, says):
    with pytest.raises(InputError, match=says):
        brand(files, **look)


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="needs poppler")
def test_other_scripts_use_packaged_fonts_and_repeat_exactly(brand, make_result):
    result = make_result(name="炼油厂 정유 โรง कल ᚠ x مصنع")
    content = render_pdf(result, brand())
    listed = subprocess.run(["pdffonts", "-"], input=content, capture_output=True, check=True)
    assert all(b"Report" in line for line in listed.stdout.splitlines()[2:])
    assert listed.stdout.count(b"Report-Script") >= 3
    text = subprocess.run(["pdftotext", "-", "-"], input=content, capture_output=True, check=True)
    assert all(part in text.stdout.decode() for part in ("炼油厂", "정유", "โรง", "कल", "[U+16A0]"))
    assert render_pdf(result, brand()) == content


def test_the_pdf_is_written_as_tagged_pdf_a_with_its_result(brand, result):
    reader = PdfReader(io.BytesIO(render_pdf(result, brand())))
    assert reader.attachments["result.json"] == [result.to_json()]
    assert reader.root_object["/MarkInfo"]["/Marked"]
    assert b'pdfaid:part="3"' in reader.root_object["/Metadata"].get_data()


def test_a_font_is_loaded_only_for_its_script_and_no_font_package_is_imported():
    assert fonts.fallbacks("Kühler, Ψ, Жар", []) == ([], set())
    (thai,), lacking = fonts.fallbacks("โรง", [])
    assert "ร" in fonts.characters_of(thai) and not lacking
    assert not [name for name in sys.modules if name.startswith(("fontpkg", "font_so", "noto_"))]
