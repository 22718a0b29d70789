"""What earlier reports supply to a unit's inputs, and how that is stored and joined to them.

<period>/, <period>.1/, ...   A month of one report's cleaned data; several if it is pieced together
supplied.json                 The time taken from each, and the barriers' trips and bypasses

Release 0.2.0 stored no supplied.json, and took each month whole.
"""

from collections.abc import Mapping
from dataclasses import replace

from pydantic import AwareDatetime

from riskcore.data.unit_data import UnitData, unpack
from riskcore.period import Period
from riskcore.pipeline.published_operation import EarlierOperation, with_earlier_operation
from riskcore.results.record import Notice, StoredInput
from riskcore.risk.inputs import UnitInputs

SUPPLIED = "supplied.json"


class Supplied(StoredInput):
    """The content of supplied.json."""

    spans: dict[str, tuple[AwareDatetime, AwareDatetime]] = {}
    """The time that is taken from each folder."""
    operation: dict[str, EarlierOperation] = {}
    notices: list[Notice] = []


def with_supplied(inputs: UnitInputs, files: Mapping[str, bytes]) -> UnitInputs:
    """Add to what was read from the source the files that earlier reports supplied."""
    supplied = Supplied.model_validate_json(files.get(SUPPLIED, b"{}"))
    return replace(
        inputs,
        historian=inputs.historian.with_notices(supplied.notices),
        records=with_earlier_operation(inputs.records, supplied.operation),
        older=[*inputs.older, *supplied_copies(files, supplied)],
    )


def supplied_copies(files: Mapping[str, bytes], supplied: Supplied) -> list[UnitData]:
    """Unpack each folder, marked with the time for which it stands in for the source."""
    packs: dict[str, dict[str, bytes]] = {}
    for path in sorted(files.keys() - {SUPPLIED}):
        folder, _, name = path.partition("/")
        packs.setdefault(folder, {})[name] = files[path]
    copies = []
    for folder, pack in packs.items():
        data = unpack(pack)
        month = Period.parse(folder.partition(".")[0], data.timezone)
        copies.append(replace(data, supplies=supplied.spans.get(folder, (month.start, month.end))))
    return copies
