"""One site's report for one month, and the layout of its workspace.

inputs/                     All that the report is computed from; the archive keeps it
  site/site.json            The site file, with aliases expanded and no secrets
  branding/                 The logo, colours and template overrides
  software/                 riskcore's own source, and the versions of its libraries
  actions/                  The action list, as it stood at the month's end
  earlier/<period>.json     The results that the report compares itself with
  units/<id>/data/          The cleaned historian data
  units/<id>/older/         The key variables over all pooled months, if the source has more
  units/<id>/published/     Time that the source no longer reaches, copied from earlier reports
  units/<id>/pulled/        Barrier models and logs
  units/<id>/model/         The learned model
  units/<id>/restated/      The data and logs on the previous report's assumptions, if edited
  units/<id>/failure/       Why the unit was not assessed
outputs/<id>/               The unit's result, and the files of its published folder

The stages load and save through this module, which alone knows these names.
"""

import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NoReturn, Self

from riskcore.archive.build import build_files
from riskcore.config import Site
from riskcore.config.overrides import without_secrets
from riskcore.errors import InputError, InputErrors, UnavailableError
from riskcore.period import Period
from riskcore.pipeline.workspace import Workspace
from riskcore.results import UnitResult
from riskcore.results.change import IssuedReport
from riskcore.results.record import Record

if TYPE_CHECKING:  # these load numerical libraries, which a task that only waits does not need
    from riskcore.data.records.actions import ActionRecords
    from riskcore.data.unit_data import UnitData
    from riskcore.risk.deviation import TrainedDeviationModel
    from riskcore.risk.draws import UnitDraws
    from riskcore.risk.inputs import UnitInputs, UnitRecords
    from riskcore.risk.unit_result import Assessment


class Failure(Record):
    """Why a unit was not assessed."""

    kind: Literal["input", "unavailable", "internal"]
    reason: str
    """For the report's readers."""
    place: str = ""
    fix: str = ""
    """With `place`, for whoever runs the job. Neither is published."""

    @classmethod
    def of(cls, error: Exception) -> Self:
        if isinstance(error, InputError):
            return cls(kind="input", reason=error.cause, place=error.place, fix=error.fix)
        if isinstance(error, UnavailableError):
            return cls(kind="unavailable", reason="its data could not be reached.", fix=str(error))
        trace = "".join(traceback.format_exception(error))
        return cls(kind="internal", reason="riskcore met an internal error.", fix=trace)

    def error(self) -> InputError | UnavailableError:
        if self.kind == "input":
            return InputError(self.place, self.reason, self.fix)
        return UnavailableError(self.fix or self.reason)


def raise_failures(failures: Sequence[Failure]) -> NoReturn:
    """Raise the errors of a site in which no unit could be assessed."""
    errors = [failure.error() for failure in failures]
    bad_input = [error for error in errors if isinstance(error, InputError)]
    if len(bad_input) == len(errors):
        raise InputErrors(bad_input)
    raise UnavailableError("\n".join(map(str, errors)))


@dataclass(frozen=True)
class InputFolder:
    """One set of a unit's inputs in the workspace: its data, its records and its model."""

    work: Workspace
    path: str

    @property
    def has_data(self) -> bool:
        return self.work.exists(f"{self.path}/pulled")

    @property
    def has_published(self) -> bool:
        return self.work.exists(f"{self.path}/published")

    def save_pulled(
        self, data: "UnitData", records: "UnitRecords", older: "UnitData | None" = None
    ) -> None:
        from riskcore.data.unit_data import pack

        files = pack(data)
        for part in ("data", "older", "published"):
            self.work.remove(f"{self.path}/{part}")
        if older:
            self.work.write(f"{self.path}/older", pack(older))
        self.work.write(f"{self.path}/data", files)
        self.work.write(f"{self.path}/pulled", {"pulled.json": records.to_json()})

    def load_pulled(self) -> tuple["UnitData", "UnitRecords"]:
        from riskcore.data.unit_data import unpack
        from riskcore.risk.inputs import UnitRecords

        records = UnitRecords.model_validate(self.work.get(f"{self.path}/pulled"))
        return unpack(self.work.read(f"{self.path}/data")), records

    def save_published(self, files: Mapping[str, bytes]) -> bool:
        """Keep what earlier reports supply. Tell whether that changed it."""
        if files == self.work.read(f"{self.path}/published"):
            return False
        self.work.remove(f"{self.path}/published")
        self.work.write(f"{self.path}/published", files)
        return True

    def load_older(self) -> list["UnitData"]:
        """Return the source's longer copy of the key variables, if there is one."""
        from riskcore.data.unit_data import unpack

        files = self.work.read(f"{self.path}/older")
        return [unpack(files)] if files else []

    def save_model(self, trained: "TrainedDeviationModel") -> None:
        self.work.put(f"{self.path}/model", trained.model_dump(mode="json"))

    def load_model(self) -> "TrainedDeviationModel":
        from riskcore.risk.deviation import TrainedDeviationModel

        return TrainedDeviationModel.model_validate(self.work.get(f"{self.path}/model"))

    def load(self) -> "UnitInputs":
        """Return all the inputs, joined with what earlier reports supplied."""
        from riskcore.pipeline.supplied import with_supplied
        from riskcore.risk.inputs import UnitInputs

        inputs = UnitInputs(*self.load_pulled(), self.load_model(), self.load_older())
        return with_supplied(inputs, self.work.read(f"{self.path}/published"))

    def remove(self) -> None:
        self.work.remove(self.path)


@dataclass(frozen=True)
class Job:
    """A site, a month, and the workspace in which the stages leave their output for each other."""

    site: Site
    period: Period
    work: Workspace
    archive: str | None = None
    """Where samples are kept for a source's `overlap`. Without it, all is read."""

    def __str__(self) -> str:
        return f"{self.site.id} {self.period}"

    def all_inputs(self) -> Mapping[str, bytes]:
        """Return every file that the report is computed from, each read when it is asked for."""
        return self.work.view("inputs")

    def save_build(self) -> None:
        """Add the running build of riskcore to the inputs."""
        self.work.write("inputs", build_files())

    def restore_inputs(self, files: Mapping[str, bytes]) -> None:
        """Put back what `all_inputs` gave for a published report."""
        self.work.write("inputs", files)

    def save_site(self, branding: Mapping[str, bytes]) -> None:
        self.work.write("inputs/branding", branding)
        self.work.put("inputs/site", without_secrets(self.site))

    def load_branding(self) -> dict[str, bytes]:
        return self.work.read("inputs/branding")

    def save_actions(self, records: "ActionRecords") -> None:
        self.work.write("inputs/actions", {"actions.json": records.to_json()})

    def load_actions(self) -> "ActionRecords":
        from riskcore.data.records.actions import ActionRecords

        return ActionRecords.model_validate(self.work.get("inputs/actions") or {})

    def save_earlier(self, results: Mapping[str, bytes]) -> None:
        """Keep the result.json of earlier months, given by period."""
        self.work.remove("inputs/earlier")
        self.work.write("inputs/earlier", {f"{month}.json": r for month, r in results.items()})

    def load_earlier(self) -> list[IssuedReport]:
        """Return the results of earlier months, oldest first."""
        files = self.work.view("inputs/earlier")
        return [IssuedReport.model_validate_json(files[name]) for name in sorted(files)]

    def inputs(self, unit_id: str) -> InputFolder:
        return InputFolder(self.work, f"inputs/units/{unit_id}")

    def restated_inputs(self, unit_id: str) -> InputFolder:
        """Return the folder for this month's inputs on the previous report's assumptions."""
        return InputFolder(self.work, f"inputs/units/{unit_id}/restated")

    def save_assessment(self, unit_id: str, assessment: "Assessment") -> None:
        """Store a unit's assessment. The result goes last, since it marks the unit as assessed."""
        self.work.write(f"outputs/{unit_id}/files", assessment.files)
        self.work.put(f"outputs/{unit_id}/draws", assessment.draws.model_dump(mode="json"))
        self.work.put(f"outputs/{unit_id}/result", assessment.result.model_dump(mode="json"))

    def has_result(self, unit_id: str) -> bool:
        return self.work.exists(f"outputs/{unit_id}/result")

    def load_result(self, unit_id: str) -> UnitResult:
        return UnitResult.model_validate(self.work.get(f"outputs/{unit_id}/result"))

    def load_draws(self, unit_id: str) -> "UnitDraws":
        from riskcore.risk.draws import UnitDraws

        return UnitDraws.model_validate(self.work.get(f"outputs/{unit_id}/draws"))

    def load_unit_files(self, unit_id: str) -> dict[str, bytes]:
        """Return the files of the unit's folder in the published report."""
        return self.work.read(f"outputs/{unit_id}/files")

    def save_failure(self, unit_id: str, failure: Failure) -> None:
        """Note why a stage failed. A later result outranks the note."""
        self.work.put(f"outputs/{unit_id}/failure", failure.model_dump())

    def load_failure(self, unit_id: str) -> Failure | None:
        noted = self.work.get(f"outputs/{unit_id}/failure")
        return None if noted is None else Failure.model_validate(noted)

    def mark_not_assessed(self, unit_id: str, reason: str) -> None:
        """Replace the unit's half-made inputs by the reason, which the archive then keeps."""
        self.inputs(unit_id).remove()
        self.work.put(f"inputs/units/{unit_id}/failure", {"reason": reason})

    def unmark_not_assessed(self, unit_id: str) -> None:
        self.work.remove(f"inputs/units/{unit_id}/failure")

    def why_not_assessed(self, unit_id: str) -> str | None:
        marked = self.work.get(f"inputs/units/{unit_id}/failure")
        return None if marked is None else str(marked["reason"])
