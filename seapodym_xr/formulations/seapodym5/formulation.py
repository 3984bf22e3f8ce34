"""The model that SEAPODYM 5 computes: that of 4.1, with some laws replaced."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4.formulation import Seapodym4
from seapodym_xr.formulations.seapodym5 import early_larvae, laws, misfits
from seapodym_xr.formulations.seapodym5.inputs import Version5Inputs, ages_by_previous_width
from seapodym_xr.formulations.seapodym5.parameters import EARLY_LARVAE, MORTALITY, PER_FISHERY
from seapodym_xr.formulations.seapodym5.placement import Version5Placement
from seapodym_xr.formulations.seapodym5.quirks import Quirks
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.observations.placement import Placement
from seapodym_xr.observations.surveys.quirks import SurveyQuirks
from seapodym_xr.ocean.base import Domain
from seapodym_xr.time import Timeline

LAWS = by_name(*laws.LAWS, *misfits.LAWS)
EARLY_LAWS = by_name(*early_larvae.LAWS)
OBSERVED_AGES = 1, 14  # days


def _fields_of(thing: Any) -> dict[str, Any]:
    return {item.name: getattr(thing, item.name) for item in fields(thing)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Seapodym5(Seapodym4):
    """Make one with `extending`."""

    quirks: Quirks
    layers_by_preference: bool = False
    births_follow_habitat: bool = True
    observed_age: float | None = None  # of early larvae, in days. None turns that model off
    listed_positions: Mapping[str, int] = field(default_factory=dict)  # of fisheries, among those that are off too
    has_survey: bool = False

    name = "seapodym5"
    fishery_parameters = PER_FISHERY
    inputs_type = Version5Inputs
    scatter = misfits.Version5Scatter()

    @classmethod
    def extending(cls, earlier: Seapodym4, **choices: Any) -> "Seapodym5":
        """With the species, options and laws of a model of version 4.1, apart from those that version 5 changes."""
        model = cls(**_fields_of(earlier) | choices)
        is_split = model.observed_age is not None
        attributes = {
            "laws": {**earlier.laws, **LAWS, **(EARLY_LAWS if is_split else {})},
            "parameters": {**earlier.parameters, **MORTALITY, **(EARLY_LARVAE if is_split else {})},
            "roles": {**earlier.roles, "larvae": "early_larvae" if is_split else "newborn"},
        }
        for name, value in attributes.items():
            object.__setattr__(model, name, value)
        return model

    @property
    def old_maps(self) -> Any:  # type: ignore[override]
        if self.observed_age is not None:
            return {**super().old_maps, "early_larvae": lambda early_larvae: early_larvae}
        return {**super().old_maps, "age1": lambda newborn: newborn} if self.has_survey else super().old_maps

    @property
    def placement(self) -> Placement:  # type: ignore[override]
        return Version5Placement(**_fields_of(super().placement))

    @property
    def survey_quirks(self) -> SurveyQuirks:
        """Early larvae are never counted in skipped steps."""
        return (
            self.quirks
            if self.observed_age is None
            else replace(self.quirks, larval_seasons_include_skipped_steps=False)
        )

    def early_share(self, timeline: Timeline) -> float:
        """Of a step, that passes before the larvae are sampled."""
        assert self.observed_age is not None
        return float(np.clip(self.observed_age, *OBSERVED_AGES)) / timeline.step_days

    def check(self, domain: Domain) -> list[str]:
        warnings = super().check(domain)
        if self.observed_age is not None:
            age = np.clip(self.observed_age, *OBSERVED_AGES)
            if self.early_share(domain.timeline) > 1:
                raise InputError(
                    f"its early larvae are observed at {age:g} days, which is more than a step of "
                    f"{domain.timeline.step_days:g}. Lower that age (<mean_observed_age>), or take longer steps."
                )
            if age != self.observed_age:
                warnings.append(
                    f"early larvae are 1 to 14 days old, so their age of {self.observed_age:g} is taken as {age:g}."
                )
        widths = self.species.cohort_steps
        ages = widths.cumsum() - widths / 2
        if self.quirks.range_age_from_previous_width and not np.allclose(ages_by_previous_width(widths), ages):
            warnings.append(
                "its cohorts differ in width, so as in the C++ program the range of mortality uses wrong ages. For "
                "the true ones, turn off range_age_from_previous_width."
            )
        return warnings
