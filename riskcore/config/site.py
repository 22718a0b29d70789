"""The top of the site file: a site and its units, how it is loaded, and its JSON Schema."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

from babel.numbers import is_currency
from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    ValidationInfo,
    model_validator,
)
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core.core_schema import CoreSchema, StringSchema

from riskcore.config.barriers import BarrierKeys
from riskcore.config.decisions import Appraisal, Option, Tolerance, UnitTolerance
from riskcore.config.event_tree import EndStateKeys, end_state_keys
from riskcore.config.key_classes import ASSUMPTION, LOCATION, PRESENTATION
from riskcore.config.losses import LossKeys
from riskcore.config.publishing import ReportStyle, Signing
from riskcore.config.records import ActionList, Industry
from riskcore.config.scenario import ScenarioListKeys
from riskcore.config.types import Identifier, Name, TimeZone, as_written
from riskcore.errors import suggest
from riskcore.yaml_schema import Invalid, Section, read_document
from riskcore.yaml_schema.parsing import Keys, Origin

_NEED_A_SOURCE = ("variables", "other_tags", "running", "deviation")


def _currency(code: str) -> str:
    if not is_currency(code.upper()):
        raise Invalid(f"'{code}' is not a currency.", "Use an ISO 4217 code, such as USD or EUR.")
    return code.upper()


class _Named(Section):
    id: Annotated[Identifier, LOCATION]
    """A short name, used for folders in the archive."""
    name: Annotated[str, PRESENTATION] = ""
    """What the report calls it."""

    @property
    def title(self) -> str:
        return self.name or self.id


class ProcessKeys(ScenarioListKeys, LossKeys, _Named):
    """A unit without its barriers: enough to say what happened and what was at stake."""

    @model_validator(mode="after")
    def _end_states_name_categories(self) -> Self:
        for scenario in self.all_scenarios:
            for state, stated in scenario.end_states.items():
                keys, at = end_state_keys(stated), (*scenario.at, "end_states", state)
                self._check_categories(keys.losses, (*at, "losses") if stated is keys else at)
                self._check_reaches(state, keys, at)
        return self

    @model_validator(mode="after")
    def _triggers_have_limits(self) -> Self:
        for key, trigger in ((key, each.trigger) for key, each in self.scenarios.items()):
            if trigger is None:
                continue
            at, name = ("scenarios", key, "trigger"), trigger.variable
            if (variable := self.key_variables.get(name)) is None:
                fix = suggest(name, self.key_variables)
                if name in self.variables or not self.key_variables:
                    fix = "List it under 'variables', with its limits and 'key: true'."
                raise Invalid(f"'{name}' is not a key variable.", fix, (*at, "variable"))
            if trigger.side and getattr(variable, trigger.side) is None:
                fix = f"Give '{name}' a '{trigger.side}' limit, or correct the side."
                raise Invalid(f"'{name}' has no {trigger.side} limit.", fix, (*at, "side"))
            outwards = 1 if trigger.side == "high" else -1
            limit, target = trigger.limit, variable.target
            if limit is not None and target is not None and (limit - target) * outwards < 0:
                cause = f"{limit:g} is on the other side of the target of '{name}'."
                raise Invalid(cause, "Correct the limit or the side.", (*at, "limit"))
        return self

    def _check_categories(self, categories: list[str], at: Keys) -> None:
        for position, category in enumerate(categories):
            if category not in self.losses:
                cause = f"'{category}' is not one of the unit's losses."
                raise Invalid(cause, suggest(category, self.losses), (*at, position))
            if category in categories[:position]:
                raise Invalid(f"'{category}' is listed twice.", "List it once.", (*at, position))

    def _check_reaches(self, state: str, keys: EndStateKeys, place: Keys) -> None:
        curves = {curve.variable for name in keys.losses for curve in self.losses[name].all_curves}
        for name, value in keys.reaches.items() if isinstance(keys.reaches, dict) else ():
            at = (*place, "reaches", name)
            if (variable := self.key_variables.get(name)) is None:
                cause = f"'{name}' is not a key variable."
                raise Invalid(cause, suggest(name, self.key_variables), at)
            if curves and name not in curves:
                cause = (
                    f"no loss of '{state}' has a curve on '{name}', so its value changes nothing."
                )
                raise Invalid(cause, f"Name {' or '.join(sorted(curves))}, or write 'maximum'.", at)
            below = variable.low is not None and value <= variable.low
            if not below and not (variable.high is not None and value >= variable.high):
                cause = f"{value:g} is within the limits of '{name}', which a demand has passed."
                raise Invalid(cause, "Give a value beyond a limit, in the variable's unit.", at)


class Unit(BarrierKeys, ProcessKeys):
    """A part of the plant with its own data, barriers and losses."""

    tolerance: Annotated[UnitTolerance | None, ASSUMPTION] = None
    """The risk that this unit may carry."""
    options: Annotated[dict[Name, Option], ASSUMPTION] = {}
    """Possible measures, which the report ranks."""
    top_event: Annotated[str, PRESENTATION] = ""
    """What the bow-tie has at its centre, such as a loss of containment."""

    @model_validator(mode="after")
    def _data_has_a_source(self) -> Self:
        needs = [key for key in _NEED_A_SOURCE if key in self.model_fields_set]
        needs += [".".join(map(str, at)) for at, signal in self.signals.items() if signal.tag]
        if not self.has_source and (needs or not self.scenarios):
            why = f"'{needs[0]}' needs data" if needs else "its demands must come from data"
            fix = "Add the key 'source', or give the unit only 'scenarios' with a 'frequency'."
            raise Invalid(f"'source' is missing, and {why}.", fix)
        return self

    @model_validator(mode="after")
    def _set_points_are_on_key_variables(self) -> Self:
        for key, barrier in self.barriers.items():
            for name, value in barrier.set_point.items():
                at = ("barriers", key, "set_point", name)
                if (variable := self.key_variables.get(name)) is None:
                    cause = f"'{name}' is not a key variable."
                    raise Invalid(cause, suggest(name, self.key_variables), at)
                if not variable.side_of(value):
                    cause = f"it is not clear on which side of {value:g} the barrier trips."
                    fix = f"Give a value beyond a limit, or away from the 'target' of '{name}'."
                    raise Invalid(cause, fix, at)
        return self

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for position, name in enumerate(each.variable for each in self.dismissed):
            if name is not None and name not in self.variables:
                at: Keys = ("dismissed", position, "variable")
                raise Invalid(f"'{name}' is not a variable.", suggest(name, self.variables), at)
        states = [name for scenario in self.all_scenarios for name in scenario.end_states]
        for state in self.tolerance.profile if self.tolerance else ():
            if state not in states:
                at = ("tolerance", "profile", state)
                raise Invalid(f"'{state}' is not an end state.", suggest(state, states), at)
        return self


class Site(_Named):
    """A plant, reported on once a month."""

    timezone: Annotated[TimeZone, ASSUMPTION]
    """The IANA time zone in which months are cut and local timestamps are read."""
    currency: Annotated[str, AfterValidator(_currency), ASSUMPTION]
    """The ISO 4217 code of every amount."""
    simulated: Annotated[bool, PRESENTATION] = False
    """Marks every report as made from simulated data."""
    units: Annotated[list[Unit], Field(min_length=1)]
    """The parts of the plant."""
    tolerance: Annotated[Tolerance | None, ASSUMPTION] = None
    """The risk per year that all units together may carry."""
    report: Annotated[ReportStyle, PRESENTATION] = ReportStyle()
    """How the report looks."""
    signing: Annotated[Signing | None, PRESENTATION] = None
    """The certificate with which reports are signed."""
    appraisal: Annotated[Appraisal, ASSUMPTION] = Appraisal()
    """How an option's benefit is weighed against its cost."""
    actions: Annotated[ActionList | None, PRESENTATION] = None
    """The action list, which the report follows up."""
    industry: Annotated[Industry | None, PRESENTATION] = None
    """The industry whose record of accidents the report sets beside the site's figures."""
    usd_rate: Annotated[float | None, Field(gt=0, le=1e6), PRESENTATION] = None
    """What one unit of `currency` is worth in US dollars, for that comparison alone."""

    @model_validator(mode="wrap")
    @classmethod
    def _remembers_its_keys(
        cls, keys: Any, validate: ModelWrapValidatorHandler[Self], info: ValidationInfo
    ) -> Self:
        """Let a site that is made in Python know how it was written, as one from a file does."""
        if info.context or not isinstance(keys, dict):
            return validate(keys)
        site = validate(keys)
        site.locate(Origin("site", tree=as_written(keys)))
        return site

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        seen: set[str] = set()
        for position, unit in enumerate(self.units):
            if unit.id.casefold() in seen:  # ids name folders, and some disks ignore case
                cause = f"the id '{unit.id}' is used twice."
                raise Invalid(cause, "Give each unit its own id.", ("units", position, "id"))
            seen.add(unit.id.casefold())
        return self

    @model_validator(mode="after")
    def _dollars_need_no_rate(self) -> Self:
        if self.currency == "USD" and self.usd_rate is not None:
            raise Invalid("the amounts are in US dollars already.", "Remove it.", ("usd_rate",))
        return self

    def unit(self, unit_id: str) -> Unit:
        for unit in self.units:
            if unit.id == unit_id:
                return unit
        known = [unit.id for unit in self.units]
        raise self.error(f"has no unit '{unit_id}'.", suggest(unit_id, known), "units")


def load_site(path: str | Path) -> Site:
    """Read and validate a site file. Its sources are not opened.

    Parameters
    ----------
    path : str or pathlib.Path
        The YAML file. Paths in it are relative to its folder.

    Returns
    -------
    Site

    Raises
    ------
    InputError
        With the line, the cause and the fix of each fault.
    """
    return read_document(Path(path), Site)


class _ForEditors(GenerateJsonSchema):
    def str_schema(self, schema: StringSchema) -> JsonSchemaValue:
        """Allow a number for text, since an editor reads the tag `101` as one."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: CoreSchema) -> bool:
        return False


def site_schema() -> str:
    """Return the site file's JSON Schema, as text."""
    schema = Site.model_json_schema(schema_generator=_ForEditors)
    return json.dumps({"$schema": _ForEditors.schema_dialect} | schema, indent=2) + "\n"
