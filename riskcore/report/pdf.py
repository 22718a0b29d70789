"""Renders a result as a PDF, with WeasyPrint."""

import contextlib
import io
import os
import platform
import sys
from collections.abc import Iterator
from datetime import UTC
from types import ModuleType
from typing import Any

from jinja2 import TemplateError

from riskcore.errors import InputError, UnavailableError
from riskcore.report.assets import Assets
from riskcore.report.branding import Branding
from riskcore.report.template_context import environment
from riskcore.results import Result

# How many rows page 1 may give to its lists: the first of these with which it fits.
_ROOM = (6, 4, 3, 2, 1, 0)
_EPOCH = "SOURCE_DATE_EPOCH"

_PANGO = {
    "darwin": "brew install pango",
    "win32": "pacman -S mingw-w64-x86_64-pango (in an MSYS2 shell)",
    "debian": "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0",
    "fedora": "sudo dnf install pango",
    "rhel": "sudo dnf install pango",
    "suse": "sudo zypper install libpango-1_0-0",
    "arch": "sudo pacman -S pango",
    "alpine": "sudo apk add pango",
}


def render(result: Result, branding: Branding) -> bytes:
    """Render the report as tagged PDF/A-3, with result.json attached."""
    weasyprint = load_weasyprint()
    try:
        return _render(weasyprint, result, branding)
    except (TemplateError, weasyprint.urls.FatalURLFetchingError) as error:
        if not branding.templates:
            raise
        raise InputError(
            f"report.templates ({', '.join(branding.templates)})",
            f"the report cannot be made with these overrides: {error.__cause__ or error}",
            "Correct them. A template may show the result, and may load no file or address.",
        ) from None


def _render(weasyprint: ModuleType, result: Result, branding: Branding) -> bytes:
    from weasyprint.text.fonts import FontConfiguration

    source = result.to_json()
    assets = Assets(branding, "".join([source.decode(), *branding.templates.values()]))
    fonts, fetcher = FontConfiguration(), _fetcher(weasyprint, assets)
    templates = environment(result, assets, branding)
    css = assets.with_fallbacks(templates.get_template("styles.css").render())
    style = weasyprint.CSS(string=css, font_config=fonts, url_fetcher=fetcher)

    images: dict[str, Any] = {}

    def lay_out(room: int, whole: bool) -> Any:
        html = templates.get_template("report.html").render(room=room, whole=whole)
        page = weasyprint.HTML(string=assets.drawable(html), url_fetcher=fetcher)
        return page.render(font_config=fonts, stylesheets=[style], cache=images)

    room = next((n for n in _ROOM if len(lay_out(n, whole=False).pages) == 1), _ROOM[-1])
    dated = result.period_end.astimezone(UTC)
    attachment = weasyprint.Attachment(
        file_obj=io.BytesIO(source),
        name="result.json",
        description="Every figure in this report, unrounded",
        created=dated,
        modified=dated,
        relationship="Source",
    )
    with _font_dates_fixed():
        document = lay_out(room, whole=True)
        return bytes(document.write_pdf(pdf_variant="pdf/a-3a", attachments=[attachment]))


def render_pages(html: str, css: str, assets: Assets, identifier: bytes) -> bytes:
    """Render a document other than the monthly report, as tagged PDF/A-3."""
    weasyprint = load_weasyprint()
    from weasyprint.text.fonts import FontConfiguration

    fonts = FontConfiguration()
    fetcher = _fetcher(weasyprint, assets)
    css = assets.with_fallbacks(css)
    style = weasyprint.CSS(string=css, font_config=fonts, url_fetcher=fetcher)
    page = weasyprint.HTML(string=assets.drawable(html), url_fetcher=fetcher)
    with _font_dates_fixed():
        document = page.render(font_config=fonts, stylesheets=[style])
        return bytes(document.write_pdf(pdf_variant="pdf/a-3a", pdf_identifier=identifier))


@contextlib.contextmanager
def _font_dates_fixed() -> Iterator[None]:
    """Fix the date that fontTools stamps on fonts, for which it has no other switch."""
    before = os.environ.get(_EPOCH)
    os.environ[_EPOCH] = "0"
    try:
        yield
    finally:
        del os.environ[_EPOCH]
        os.environ.update({} if before is None else {_EPOCH: before})


def _fetcher(weasyprint: ModuleType, assets: Assets) -> Any:
    def fetch(url: str, headers: object = None) -> Any:
        content, media_type = assets.get(url)
        return weasyprint.urls.URLFetcherResponse(url, content, {"Content-Type": media_type})

    fetcher = weasyprint.urls.URLFetcher(allowed_protocols=(), fail_on_errors=True)
    fetcher.fetch = fetch
    return fetcher


def load_weasyprint() -> ModuleType:
    """Import WeasyPrint, or raise `UnavailableError` that says how to install Pango."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints its own advice on failure
            import weasyprint
    except OSError as error:
        raise UnavailableError(
            f"The PDF needs the Pango library, which could not be loaded.\n  Fix: {_pango_fix()}"
        ) from error
    return weasyprint


def _pango_fix() -> str:
    names = [sys.platform]
    with contextlib.suppress(OSError):
        release = platform.freedesktop_os_release()
        names += [release["ID"], *release.get("ID_LIKE", "").split()]
    for name in names:
        if name in _PANGO:
            return f"Run: {_PANGO[name]}"
    return "Install the package 'pango' with this system's package manager."
