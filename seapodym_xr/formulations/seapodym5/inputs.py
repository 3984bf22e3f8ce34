"""What the laws of ``seapodym5`` start from, besides those of ``seapodym4``."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from seapodym_xr.formulations.seapodym4.inputs import PlaneInputs
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.symbolic import Symbolic


def slope_owners(names: Sequence[str], positions: Mapping[str, int]) -> dict[str, str | None]:
    """Whose slope each fishery's mortality takes in the C++ program, given its place among all that are listed."""
    places = {name: positions.get(name, index) for index, name in enumerate(names)}
    return {name: names[place] if place < len(names) else None for name, place in places.items()}


def ages_by_previous_width(widths: Array) -> Array:
    """In steps. They are the true ages if all cohorts but the last are equally wide."""
    ages: Array = np.arange(len(widths)) * np.append(0, widths[:-1]) + widths / 2
    return ages


class Version5Inputs(PlaneInputs):
    def run_inputs(self) -> dict[str, Any]:
        formulation = self.formulation
        quirks = formulation.quirks
        widths = formulation.species.cohort_steps
        is_youngest = np.arange(len(widths)) == 0
        inputs = super().run_inputs() | {
            "is_youngest": is_youngest,
            "youngest_age": widths[0] / 2,
        }
        inputs["range_age"] = ages_by_previous_width(widths) if quirks.range_age_from_previous_width else inputs["age"]
        if formulation.observed_age is None:
            return inputs
        share = formulation.early_share(self.domain.timeline)
        dies_twice = quirks.early_larvae_die_for_two_steps
        return inputs | {
            "early_share": share,
            "late_share": 1 - share * inputs["is_larva"],
            "early_mortality_share": 1 if dies_twice else share,
            "late_mortality_share": 1 - (0 if dies_twice else share) * is_youngest,
        }

    def fishery_symbols(self) -> dict[str, Any]:
        """These give the mortality. Predicted catches always take a fishery's own slope."""
        symbols = super().fishery_symbols()
        if self.formulation.quirks.slopes_by_listed_position:
            owners = slope_owners([fishery.name for fishery in self.fisheries], self.formulation.listed_positions)
            slopes = [
                Symbolic.input(f"catchability_slope/{name}", Varies.NEVER) if name else 0 for name in owners.values()
            ]
            symbols["catchability_slope"] = Symbolic.stack(slopes, "fishery")
        return symbols

    def step_symbols(self, parameters: Iterable[str]) -> dict[str, Any]:
        formulation = self.formulation
        return super().step_symbols(parameters) | {
            "layers_by_preference": formulation.layers_by_preference,
            "births_follow_habitat": formulation.births_follow_habitat and formulation.observed_age is None,
        }
