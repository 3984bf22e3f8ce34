"""How tracers move on the C++ program's plane, where rates are already per step."""

from collections.abc import Mapping
from inspect import Parameter, Signature, signature
from typing import Any

from seapodym_xr.formulations.common import tracers as common
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations import tracers as names

_BY_LENGTH = "diffusivity", "swimming_speed", "drift"


def _amount_per_fish(transport_weight: Quantity, cell_area: Quantity) -> Quantity:
    return transport_weight / cell_area


def _removal(wanted_catch: Quantity, start_density: Quantity) -> Quantity:
    is_none = Symbolic.of(wanted_catch).node.is_constant(0)
    return 0 if is_none else common.removal_rate(wanted_catch, start_density)


def _effort(fishing_mortality: Quantity) -> Quantity:
    return fishing_mortality


def _natural(natural_mortality: Quantity) -> Quantity:
    return natural_mortality


TRACER_LAWS: dict[str, Law] = common.TRACER_LAWS | {
    names.AMOUNT_PER_FISH: _amount_per_fish,
    names.BY_EFFORT: _effort,
    names.BY_REMOVAL: _removal,
    names.NATURAL: _natural,
}


def _at_own_length(law: Law) -> Law:
    """The law, given each cohort's own length in place of that of the cohort whose habitat it shares."""
    declared = signature(law).parameters

    def changed(**given: Any) -> Any:
        ratio = given["length"] / given["habitat_length"]
        given |= {"habitat_length": given["length"], "relative_length": given["relative_length"] * ratio}
        return law(**{name: value for name, value in given.items() if name in declared})

    defaults = {name: parameter.default for name, parameter in declared.items()}
    defaults |= dict.fromkeys(("length", "habitat_length", "relative_length"), Parameter.empty)
    parameters = [Parameter(name, Parameter.KEYWORD_ONLY, default=default) for name, default in defaults.items()]
    changed.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return changed


def at_own_lengths(laws: Mapping[str, Law]) -> dict[str, Law]:
    """The laws as ``seapodym_fluxes`` has them: cohorts may share a habitat, but each swims at its own length."""
    return {**laws, **{name: _at_own_length(laws[name]) for name in _BY_LENGTH}}
