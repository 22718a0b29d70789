import pytest

from riskcore.data.formats import delimited, grid


@pytest.fixture
def short_sighted(monkeypatch):
    """The layout is found from five rows, and the rest comes in many batches."""
    monkeypatch.setattr(grid, "HEAD_ROWS", 5)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 128)
