"""Behaviour of SEAPODYM 5 that looks unintended but is needed to get its answers. Each can be turned off."""

from collections.abc import Mapping
from dataclasses import dataclass

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.seapodym4 import quirks as version4
from seapodym_xr.observations.surveys.quirks import SurveyQuirks

GONE = "skipjack_temperature_caps", "skipjack_surface_warming", "shift_coarse_squares"  # of version 4.1's


@dataclass(frozen=True)
class Quirks(version4.Quirks, SurveyQuirks):
    """With those of version 4.1 and of the larval cost. Each comment says what happens when that one is on."""

    # In the range of mortality, a cohort's age is worked out as if all earlier ones were as wide as the last of them.
    range_age_from_previous_width: bool = True
    # Both parts of the early larvae's step have a whole step's mortality.
    early_larvae_die_for_two_steps: bool = True
    # The mortality of the f-th listed fishery takes the catchability slope of the f-th one that is switched on.
    slopes_by_listed_position: bool = True
    # Records west or north of the first whole coarse square are moved into it.
    edge_records_join_first_square: bool = True

    @classmethod
    def choose(cls, choices: Mapping[str, bool]) -> "Quirks":
        for name in GONE:
            if choices.get(name):
                raise InputError(f"SEAPODYM 5 does not have the quirk {name}. Leave it out.")
        chosen = super().choose(dict.fromkeys(GONE, False) | dict(choices))
        assert isinstance(chosen, Quirks)
        return chosen
