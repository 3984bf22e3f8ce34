"""Inputs and laws that the first release did not have.

A user's law may have an argument of such a name with a default. It keeps that default, so that its results stay.
"""

from collections.abc import Collection
from functools import partial
from inspect import signature

from seapodym_xr.numerics.compiler.laws import Law

EVERYWHERE = (
    "field_misfit",
    "is_fished",
    "is_mature",
    "is_oldest",
    "removed_at_age",
)
ON_THE_SPHERE = (
    *EVERYWHERE,
    "density_after_removal",
    "density_before_removal",
    "gridded_catch",
    "habitat_misfit",
    "is_recruit",
    "recruits",
    "removal_weight",
    "removed_catch",
    "removed_fish",
    "stock_misfit",
    "wanted_share",
)


def defaults_of(law: Law, names: Collection[str]) -> dict[str, object]:
    bound = law.keywords if isinstance(law, partial) else {}
    return {
        name: argument.default
        for name, argument in signature(law).parameters.items()
        if name in names and name not in bound and argument.default is not argument.empty
    }
