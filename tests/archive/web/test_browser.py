"""The real commands, and a real Chromium."""

import pytest

from riskcore.archive.reviewing import approve, withdraw
from tests.archive.reports import add, faults
from tests.browser import browser_page, download_page


@pytest.fixture
def server(archive):
    with download_page(archive) as started:
        yield started


@pytest.fixture
def page():
    with browser_page() as opened:
        yield opened


def tab_to(page, name):
    for _ in range(30):
        page.keyboard.press("Tab")
        focused = page.locator(":focus")
        if name in (focused.get_attribute("aria-label") or focused.inner_text()):
            return
    pytest.fail(f"the keyboard does not reach {name}")


def download(page, name):
    tab_to(page, name)
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    return started.value


@pytest.mark.server
def test_an_auditor_gets_the_evidence_by_keyboard_and_on_a_phone(
    riskcore, archive, server, page, tmp_path
):
    add(archive, "t", "2024-11", name="Averyveryveryveryveryveryverylongname" * 3, loss=9.9e11)
    add(archive, "t", "2025-01", name="Averyveryveryveryveryveryverylongname" * 3, loss=9.9e11)
    approve(str(archive / "s/2025-03/r1"), "Averyveryveryveryveryveryverylongname" * 3, "Agreed")
    withdraw(str(archive / "s/2025-02/r1"), "Averyveryveryveryveryveryverylongreason" * 3)
    made = riskcore("token", "create", "Ana", "--site", "s,t", "--archive", archive, check=True)
    (process, address), token, asked, said = server, made.stdout.strip(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("console", lambda message: said.append(message.text))

    def fits_a_phone():
        page.set_viewport_size({"width": 320, "height": 640})
        return page.evaluate("document.documentElement.scrollWidth") <= 320

    page.goto(address)
    page.locator("input:focus").wait_for()
    assert fits_a_phone()
    page.keyboard.type(token)
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Sites").wait_for()
    assert fits_a_phone()
    tab_to(page, "Plant s")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Plant s").wait_for()
    assert fits_a_phone()
    for name, file in (("PDF", "report.pdf"), ("Workbook", "report.xlsx")):
        saved = download(page, f"{name} of Plant s, March 2025")
        assert saved.suggested_filename == f"s-2025-03-r1-{file}"
        assert saved.path().read_bytes() == (archive / "s/2025-03/r1" / file).read_bytes()
    download(page, "2025 bundle").save_as(tmp_path / "bundle.zip")
    assert not faults(tmp_path / "bundle.zip") and not faults(archive)

    riskcore("token", "revoke", "Ana", "--archive", archive, check=True)
    page.reload()
    page.get_by_role("heading", name="Sign in").wait_for()
    assert all(url.startswith(address) and token not in url for url in asked)
    assert [text for text in said if "401" not in text] == []
    page.goto(f"{address}?token={token}")
    process.terminate()
    assert token not in process.stdout.read()
    assert (archive / ".access/log.jsonl").read_text().count('"download"') == 3
    assert "revoked" in riskcore("token", "list", "--archive", archive).stdout


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["token", "create", "Ana", "--site", "S"], "Did you mean 's'?"),
        (["token", "revoke", "nobody"], "riskcore token list"),
        (["serve", "--port", 0, "--proxy-header", "X-User"], "--proxy ADDRESS"),
        (["serve", "--port", 0, "--tls", "absent.pem"], "private key"),
    ],
)
def test_bad_options_are_explained(riskcore, archive, arguments, advice):
    done = riskcore(*arguments, "--archive", archive, timeout=60)
    assert done.returncode == 2 and advice in done.stderr
