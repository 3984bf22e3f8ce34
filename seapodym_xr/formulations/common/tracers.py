"""What tracers, such as tagged fish, take from the laws of a step. Rates are per step."""

from functools import partial

import numpy as np

from seapodym_xr.errors import LawError
from seapodym_xr.formulations.common.removal import LARGEST_SHARE, NO_FISH
from seapodym_xr.numerics.compiler.expression import Node, ancestors
from seapodym_xr.numerics.compiler.functions import Quantity
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.numerics.transport.operator import Transport
from seapodym_xr.observations import tracers as names

_WANTED = 6  # its place among the arguments of transport


def last_transport(nodes: list[Node]) -> Node:
    """The last call of transport on the way to these nodes."""
    calls = [node for node in ancestors(nodes) if node.op == "call" and isinstance(node.detail, Transport)]
    if not calls:
        raise LawError("Tags and fluxes move as the fish do, so the law 'density' must come from `transport`.")
    return calls[-1]


def _argument(position: int, density: Quantity) -> Quantity:
    """What the fish's transport was given."""
    arguments = last_transport([Symbolic.of(density).node]).args
    return Symbolic(arguments[position]) if position < len(arguments) else 0


def removal_rate(removed: Quantity, density: Quantity) -> Quantity:
    """The mortality that would remove as many fish in a step."""
    return -np.log1p(-np.clip(removed / np.maximum(density, NO_FISH), 0, LARGEST_SHARE))


def _removal(removed_fish: Quantity, density_before_removal: Quantity) -> Quantity:
    removed = Symbolic.of(removed_fish.sum("fishery"))
    return 0 if removed.node.is_constant(0) else removal_rate(removed, density_before_removal)


def _effort(fishing_mortality: Quantity, step_months: Quantity) -> Quantity:
    return fishing_mortality * step_months


def _natural(natural_mortality: Quantity, step_months: Quantity) -> Quantity:
    return natural_mortality * step_months


def one_amount() -> Quantity:
    """Transport moves numbers of fish."""
    return 1


def no_loss() -> Quantity:
    return 0


TRACER_LAWS: dict[str, Law] = {
    **{name: partial(_argument, position) for position, name in enumerate(names.MOVEMENT, start=1)},
    names.WANTED: partial(_argument, _WANTED),
    names.AMOUNT_PER_FISH: one_amount,
    names.BY_EFFORT: _effort,
    names.BY_REMOVAL: _removal,
    names.NATURAL: _natural,
}
