"""Monthly economic risk reports for process plants, from historian data."""

from typing import TYPE_CHECKING, Any

from riskcore.errors import InputError

if TYPE_CHECKING:
    from riskcore.pipeline.in_memory import assess

__all__ = ["InputError", "assess"]


def __getattr__(name: str) -> Any:
    """Load `assess` when it is first used, since it needs the numerical libraries."""
    if name != "assess":
        raise AttributeError(f"module 'riskcore' has no attribute {name!r}")
    from riskcore.pipeline.in_memory import assess

    return assess


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
