"""The model that SEAPODYM 5 computes: that of 4.1, with some laws replaced."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import outputs
from seapodym_xr.formulations.seapodym4.formulation import Seapodym4
from seapodym_xr.formulations.seapodym5 import early_larvae, laws, misfits
from seapodym_xr.formulations.seapodym5.inputs import Version5Inputs, ages_by_previous_width
from seapodym_xr.formulations.seapodym5.parameters import EARLY_LARVAE, MORTALITY, PER_FISHERY
from seapodym_xr.formulations.seapodym5.placement import Version5Placement
from seapodym_xr.formulations.seapodym5.quirks import Quirks
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import by_name
from seapodym_xr.observations.surveys.quirks import SurveyQuirks
from seapodym_xr.ocean.base import Domain
from seapodym_xr.time import Timeline

LAWS = by_name(*laws.LAWS, *misfits.LAWS)
EARLY_LAWS = by_name(*early_larvae.LAWS)
OBSERVED_AGES = 1, 14  # days


def _early_larvae_map(early_larvae: Quantity) -> Quantity:
    return early_larvae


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
    laws = Seapodym4.laws | LAWS
    parameters = Seapodym4.parameters | MORTALITY
    fishery_parameters = PER_FISHERY
    roles = Seapodym4.roles | {"larvae": "newborn"}
    inputs_type = Version5Inputs
    placement_type = Version5Placement  # type: ignore[assignment]
    scatter = misfits.Version5Scatter()

    @classmethod
    def extending(cls, earlier: Seapodym4, **choices: Any) -> "Seapodym5":
        """With the species and options of a model of version 4.1."""
        return cls(**{item.name: getattr(earlier, item.name) for item in fields(earlier)} | choices)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.observed_age is not None:
            self._set(
                laws=self.laws | EARLY_LAWS,
                parameters=self.parameters | EARLY_LARVAE,
                roles=self.roles | {"larvae": "early_larvae"},
                old_maps=self.old_maps | {"early_larvae": _early_larvae_map},
            )
        elif self.has_survey:
            self._set(old_maps=self.old_maps | {"age1": outputs.births})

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
            if self.quirks.early_larvae_die_for_two_steps:
                warnings.append(
                    "as in the C++ program, larvae have a whole step's mortality before they are observed, and another "
                    "after. To share out one step's, turn off early_larvae_die_for_two_steps."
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
