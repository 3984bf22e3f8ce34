"""The table ``[larvae]``, which a recipe of any formulation can have."""

from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import Field

from seapodym_xr.config.recipe.document import MapOrTableFile, Moment, Name, Positive, Table
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import DEPTH_LAWS, MISFITS, Likelihood
from seapodym_xr.observations.surveys.parameters import DEPTH_EFFECT, SURVEY, check_values
from seapodym_xr.observations.surveys.quirks import NO_QUIRKS

_OF_THE_SOURCE = {"source", "variable", "run_period", "parameters"}


class Larvae(Table):
    """The arguments of `LarvalSurvey`, and what a parfile needs besides."""

    source: MapOrTableFile
    variable: str | None = None
    likelihood: Likelihood = "poisson"
    seasons: list[int] | None = None
    years: list[int] | None = None
    classes: list[float] | None = None
    last_class_width: Positive | None = None
    zero_weight: float = 1
    species: Name | None = None
    habitat_only: bool = False
    # If given, a DYM file's header is ignored. It is on the run's grid, and any series has this run's counted steps.
    run_period: Annotated[list[Moment], Field(min_length=2, max_length=2)] | None = None
    parameters: dict[str, Entry] = Field(default_factory=dict)

    @property
    def is_dym(self) -> bool:
        return isinstance(self.source, Path) and self.source.suffix.lower() == ".dym"

    @property
    def has_depth_effect(self) -> bool:
        return any(name in self.parameters for name in DEPTH_EFFECT)

    def design(self, formulation: Formulation | None) -> Design:
        """With the quirks of the formulation, if it has any that concern surveys."""
        keys: dict[str, Any] = {key: value for key, value in self if key not in _OF_THE_SOURCE}
        return Design(**keys, quirks=getattr(formulation, "survey_quirks", NO_QUIRKS))

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        try:
            self.design(None)
        except InputError as error:
            raise ValueError(str(error)) from None
        if self.run_period and not self.is_dym:
            raise ValueError("run_period is only for a DYM file. Remove it.")
        return self


def with_survey(formulation: Formulation, table: Larvae, reader: ParameterReader, path: Path) -> Formulation:
    """With the survey's laws. The reader gets its parameters."""
    reader.read(("larvae", "parameters"), table.parameters, SURVEY | DEPTH_EFFECT if table.has_depth_effect else SURVEY)
    try:
        check_values(table.design(formulation), {name: reader.parameters[name].value for name in SURVEY})
    except InputError as error:
        raise InputError(f"{path}: larvae.parameters: {error}") from None
    return formulation.with_laws(MISFITS | DEPTH_LAWS if table.has_depth_effect else MISFITS)
