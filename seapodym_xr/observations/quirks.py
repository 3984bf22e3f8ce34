"""What the C++ programs do with tags and fluxes that looks unintended. Each comment says what happens when it is on."""

from collections.abc import Mapping
from dataclasses import dataclass, fields


@dataclass(frozen=True)
class TracerQuirks:
    # Tags are compared in boxes, by a sum of squares. If this is off, the likelihood given recapture is used.
    tag_cost_by_boxes: bool = True
    # The 31st of a month counts as the 1st of the next, and not as the 30th.
    tag_31st_in_next_month: bool = True
    # Fish that were released in the 29 days before the run are released in its first step.
    tag_releases_before_start: bool = True
    # A fish that is released after its file's month is observed, though it is never predicted.
    tag_releases_after_recapture: bool = True
    # Fish move for the whole of the steps of their release and recapture, and not for half of each.
    tag_whole_steps: bool = True
    # Tagged fish in the plus group move only in a step when it gains fish.
    tag_plus_group_stands_still: bool = True
    # The narrowest kernel about a recapture is 65 nautical miles wide, and not 120.
    tag_narrow_kernel: bool = True
    # The kernel takes the cells' positions from the header of the primary production's file.
    tag_kernel_on_header_grid: bool = True
    # Quarters that end by the month of the first file, or after the run, add nothing to the cost.
    tag_skips_end_quarters: bool = True
    # In SEAPODYM 5's cost, a box's weight is the sum of its tags' times at liberty, and not their mean.
    tag_weights_summed: bool = True

    # In fluxes, the fish of the k-th region die at k times the fishing mortality.
    flux_fishing_times_rank: bool = True
    # The fish of each region lose the whole catch without effort, and not their share of it.
    flux_whole_removal: bool = True
    # Cohorts that share a habitat swim at their own lengths, so that the stock differs from an ordinary run's.
    flux_own_lengths: bool = True
    # Fluxes use a cell area of their own, which is centred on the cell's northern edge.
    flux_own_area: bool = True
    # With short steps, fluxes start again at every step of a quarter's first month, and end at each of its last.
    flux_every_step_of_month: bool = True
    # In movement probabilities, an age class that reaches the plus group includes it, though it has its own class.
    movement_plus_group_twice: bool = True
    # Groups of regions are put in the order of their first members.
    movement_groups_sorted: bool = True


def tracer_quirks(choices: Mapping[str, bool], default: bool) -> TracerQuirks:
    """``choices`` may name other quirks too."""
    return TracerQuirks(**{item.name: choices.get(item.name, default) for item in fields(TracerQuirks)})


def switch_off(name: str) -> str:
    """The end of a warning."""
    return f'To correct it, give --no-quirk {name}, or quirks={{"{name}": False}}.'
