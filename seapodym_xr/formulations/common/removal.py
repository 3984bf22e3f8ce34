"""Laws for fisheries without effort, whose catch is taken from the stock at the start of the step.

Every other law then sees what is left, as its ``start_density``.
"""

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where

EASY_SHARE = 0.75  # of a cohort in a cell. Up to this, all that is wanted is taken
LARGEST_SHARE = 0.99
NO_FISH = 1e-12


def removal_weight(vulnerability: Quantity) -> Quantity:
    """How exposed each cohort is to a fishery without effort, from 0 to 1.

    It is `vulnerability`.
    Source: SEAPODYM 4.1, which shares such a catch among the cohorts by selectivity too.
    """
    return vulnerability


def wanted_share(
    gridded_catch: Quantity,
    removal_weight: Quantity,
    density_before_removal: Quantity,
    catch_per_fish: Quantity,
    cell_area: Quantity,
) -> Quantity:
    """The share of each cohort in a cell that a fishery must take to land its catch.

    u = S C/(A sum over cohorts of S W N), where S is `removal_weight`, C `gridded_catch`, A `cell_area` in km2,
    W `catch_per_fish` and N `density_before_removal` per km2.
    Source: a definition of this package. The papers have no catch without effort.
    """
    available = (removal_weight * catch_per_fish * density_before_removal).sum("cohort") * cell_area
    return removal_weight * (gridded_catch / np.maximum(available, NO_FISH))


def removed_fish(wanted_share: Quantity, density_before_removal: Quantity) -> Quantity:
    """The fish per km2 that each fishery without effort takes in the step.

    `wanted_share` times `density_before_removal`, while all fisheries together want at most 0.75 of the cohort. Beyond
    that, they all get less in proportion, so that the share taken rises smoothly to 0.99.
    Source: a definition of this package.
    """
    wanted = wanted_share.sum("fishery")
    room = LARGEST_SHARE - EASY_SHARE
    limited = LARGEST_SHARE - room * np.exp((EASY_SHARE - wanted) / room)
    return wanted_share * (density_before_removal * where(wanted > EASY_SHARE, limited / wanted, 1))


def removed_catch(removed_fish: Quantity, catch_per_fish: Quantity, cell_area: Quantity) -> Quantity:
    """The catch of a fishery without effort in a cell and step, in its own units.

    `cell_area` in km2 times the sum over cohorts of `removed_fish` times `catch_per_fish`.
    Source: a definition of this package.
    """
    return (removed_fish * catch_per_fish).sum("cohort") * cell_area


def removed_at_age(exposed_fish: Quantity) -> Quantity:
    """The catch in numbers of a record without effort.

    It is `exposed_fish`: the record's share of the fish that were removed from its cells.
    Source: a definition of this package.
    """
    return exposed_fish


def density_after_removal(density_before_removal: Quantity, removed_fish: Quantity) -> Quantity:
    """The fish per km2 that are left for the rest of the step.

    `density_before_removal`, less the `removed_fish` of all fisheries.
    Source: a definition of this package.
    """
    return density_before_removal - removed_fish.sum("fishery")


LAWS = (
    removal_weight,
    wanted_share,
    removed_fish,
    removed_catch,
    removed_at_age,
    density_after_removal,
)
