"""A run's start state as a function of the parameters: a restart or a spin-up, and then the history before the run."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from seapodym_xr.errors import UnstableError, warn_of
from seapodym_xr.numerics.autodiff import acceleration
from seapodym_xr.numerics.autodiff.tape import Array, Value
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.ocean.base import Ocean
from seapodym_xr.simulation.equilibrium import Equilibrium
from seapodym_xr.simulation.evaluation import Evaluation, Memory, Negatives
from seapodym_xr.simulation.model import START_SCALE, Model
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.spin_up import equilibrium_stretches, packed_for, papers_stretches, require_a_year
from seapodym_xr.simulation.stretch import Stretch


class StartOptions(NamedTuple):
    spin_up: Literal["equilibrium", "papers"]
    follows: bool  # otherwise a spin-up is worked out once, with the recipe's own values and laws
    history: range  # the steps between the restart or spin-up and the run

    def before_history(self) -> "StartOptions":
        return self._replace(history=range(self.history.start, self.history.start))


@dataclass(frozen=True, eq=False)
class Start:
    """``given`` is (cohort, lat, lon), or None for an empty ocean. The stretches follow it in this order."""

    given: Array | None
    seeding: Stretch | None = None
    year: Stretch | None = None  # it is repeated until nothing changes
    papers: tuple[Stretch, ...] = ()
    history: Stretch | None = None
    _latest: dict[str, tuple[list[float], Array, list[str], Negatives]] = field(default_factory=dict, compare=False)

    def state(self, model: Model, evaluation: Evaluation) -> Value:
        state = model.packed_state(self.given)
        if self.given is not None and START_SCALE in evaluation.values:
            state = _scaled(evaluation, state)
        if self.seeding and self.year:
            state = self._equilibrium(self.seeding, self.year, evaluation, state)
        for stretch in filter(None, (*self.papers, self.history)):
            state = stretch.run_and_forget(evaluation, state)
        return state

    def _equilibrium(self, seeding: Stretch, year: Stretch, evaluation: Evaluation, empty: Value) -> Value:
        """It is sought afresh from the seeding, so that it does not depend on earlier runs. The last one is kept."""
        equilibrium = Equilibrium(year, evaluation)
        values = [float(evaluation.values[name].data) for name in (*seeding.parameters, *year.parameters)]
        latest = self._latest.get("equilibrium")
        if latest is None or latest[0] != values:
            guess = seeding.run_unrecorded(replace(evaluation), empty)
            latest = values, *equilibrium.find(guess), evaluation.negatives
            self._latest["equilibrium"] = latest
        _, state, deaths, evaluation.negatives = latest
        if deaths and not evaluation.may_be_empty:
            raise UnstableError(" ".join(deaths))
        warn_of(f"{death} This run starts without it." for death in deaths)
        return equilibrium.tracked(state)

    def maps(self, model: Model, evaluation: Evaluation) -> Array:
        return model.unpacked_state(self.state(model, evaluation))

    def fixed(self, model: Model, evaluation: Evaluation) -> "Start":
        """With its spin-up done once and for all. Its history still follows the parameters."""
        return Start(replace(self, history=None).maps(model, evaluation), history=self.history)

    def added_to(self, needs: Memory, threads: int, reverse: bool) -> Memory:
        """The memory of a run with this start. Its stretches store their steps where the run has stored its own."""
        for stretch in filter(None, (self.seeding, self.year, *self.papers, self.history)):
            is_reversed = reverse and stretch is not self.seeding
            program = stretch.model.program
            working = needs.working + program.working_bytes(threads, is_reversed) + getattr(stretch.forcing, "bytes", 0)
            if stretch is self.year:
                working += (2 * acceleration.MEMORY + 8) * program.stored_bytes()
            steps = stretch.domain.timeline.count if is_reversed else 0
            needs = needs._replace(working=working, steps=max(needs.steps, steps))
        return needs


def _scaled(evaluation: Evaluation, state: Value) -> Value:
    scale = evaluation.values[START_SCALE]
    scaled = aligned_empty(*state.data.shape)
    np.multiply(state.data, scale.data, out=scaled)
    return evaluation.tape.linear(scaled, scale, lambda seed, adjoint: adjoint.add((seed * state.data).sum()))


def start_of(setup: Setup, ocean: Ocean, options: StartOptions, given: Array | None, budget: int) -> Start:
    """This reads the forcing of a spin-up. That of the history is kept if it fits in ``budget`` bytes."""
    ocean = ocean.select(setup.forcing_names(ocean))
    history = None
    if options.history:
        past = ocean[options.history]
        domain = ocean.domain()._replace(timeline=past.timeline)
        history = Stretch(setup.without_comparisons(), domain, packed_for(setup, past, domain, budget))
    if given is not None:
        return Start(given, history=history)
    first = options.history.start
    require_a_year(ocean, first)
    if options.spin_up == "papers":
        return Start(None, papers=papers_stretches(setup.without_data(), ocean, first), history=history)
    seeding, year = equilibrium_stretches(setup.without_data(), ocean, first)
    return Start(None, seeding, year, history=history)
