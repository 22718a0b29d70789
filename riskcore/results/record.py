"""The base of everything that is written to result.json."""

import json
from typing import Literal

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen plain data. Infinity and NaN are refused, because JSON cannot hold them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Notice(Record):
    """Something a reader must know, as a plain sentence.

    A warning weakens the figure and is printed on page 1. A note stays in the unit's chapter.
    The manual's page of notices lists the codes.
    """

    level: Literal["warning", "note"]
    code: str
    text: str


def compact_json(value: object) -> bytes:
    """Return the JSON that the archive keeps of an input: no spaces, UTF-8, and no NaN."""
    return json.dumps(value, allow_nan=False, ensure_ascii=False, separators=(",", ":")).encode()


class StoredInput(Record):
    """An input that the archive keeps and compares between revisions.

    Fields at their defaults are left out, so that a new optional field issues no false revision.
    """

    def to_json(self) -> bytes:
        return compact_json(self.model_dump(mode="json", exclude_defaults=True))
