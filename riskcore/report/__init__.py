"""Renders the PDF and the workbook from the result document alone."""

import gc
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from riskcore.results import Result

__all__ = ["render_pdf"]

_MANY_UNITS = 10


def render_pdf(result: "Result", branding: Mapping[str, bytes] = {}) -> bytes:
    """Render a report as a PDF. The same result and branding give the same bytes.

    Parameters
    ----------
    result : Result
        As `Result.model_validate_json` reads it from result.json.
    branding : mapping of str to bytes, optional
        The files of a site's look. By default riskcore's own.

    Returns
    -------
    bytes

    Raises
    ------
    UnavailableError
        If the Pango library is not installed.
    """
    from riskcore.report.branding import Branding
    from riskcore.report.pdf import render

    return render(result, Branding.from_files(branding))


def render_files(result: "Result", branding: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the files at the top of a published folder."""
    from riskcore.report.workbook import render_workbook

    pdf = render_pdf(result, branding)
    if len(result.units) >= _MANY_UNITS:
        gc.collect()  # the pages' layout is full of cycles, and the workbook needs its room
    return {
        "report.pdf": pdf,
        "report.xlsx": render_workbook(result),
        "result.json": result.to_json(),
    }
