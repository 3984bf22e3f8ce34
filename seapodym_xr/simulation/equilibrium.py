"""The unfished state that repeats from year to year, and its adjoint.

With F for one year of the climatology, the state solves x = F(x). Its adjoint solves a = seed + (dF/dx)' a, and the
parameters then gain (dF/dparameters)' a. Both are iterated with acceleration, one year at a time, so the memory is that
of one year however many it takes.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import UnstableError
from seapodym_xr.numerics.autodiff.acceleration import Accelerator
from seapodym_xr.numerics.autodiff.tape import Array, Value
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.simulation.evaluation import Evaluation
from seapodym_xr.simulation.stretch import Stretch

TOLERANCE = 1e-10  # of the change of any cohort in a year, as a share of it
ADJOINT_TOLERANCE = 1e-9
STILL = 1e-4  # a basin whose stock grows by more in a year has not settled, however few fish it holds
MOST_YEARS = 600
LEAST_KEPT = 0.2  # acceleration may cut no density to less than this share of what the year left
GONE = 1e-8  # a stock that falls to this share of its largest has died out
FAINT = 1e-6  # a cohort with less than this share of the heaviest one's biomass need not settle as closely


class Equilibrium:
    """States here are (cohort, sea cell)."""

    def __init__(self, year: Stretch, evaluation: Evaluation) -> None:
        self._year = year
        self._evaluation = evaluation
        self._cohorts = year.setup.formulation.cohorts
        self._mesh = year.model.inputs.mesh
        self._members = [self._cohorts.species == name for name in self._cohorts.species_names]
        basins = year.domain.grid.basins(year.domain.wrap)
        self._basin = self._mesh.pack(basins)[: self._mesh.count]

    def find(self, guess: Value) -> tuple[Array, list[str]]:
        """The state, and a sentence about each species that cannot persist, and so has no fish in it.

        The guess only starts the search. It should not be far below the answer, since no fish is a solution too.
        """
        state = self._plain(guess.data)
        is_alive = np.ones(len(self._members), bool)
        deaths: list[str] = []
        while True:
            state, dying = self._settle(state, is_alive)
            if dying is None:
                return state, deaths
            deaths.append(self._why_it_dies(state, dying))
            is_alive[dying] = False
            state = np.where(self._members[dying][:, None], 0, state)

    def tracked(self, state: Array) -> Value:
        """What `find` gave, as the start of a run."""
        evaluation = self._evaluation
        parameters = [evaluation.values[name] for name in self._year.parameters]
        result = Value(self._blocks(state), evaluation.tape.tracks(*parameters))
        if (adjoint := result.adjoint) is not None:
            evaluation.tape.record(lambda: self._reverse(state, self._plain(adjoint.array)))
        return result

    def _plain(self, blocks: Array) -> Array:
        return np.ascontiguousarray(from_blocks(blocks, self._cohorts.count)[:, : self._mesh.count])

    def _blocks(self, state: Array) -> Array:
        return to_blocks(np.pad(state, ((0, 0), (0, self._mesh.size - self._mesh.count))))

    def _a_year_on(self, state: Array, evaluation: Evaluation) -> Array:
        return self._plain(self._year.run_unrecorded(evaluation, Value(self._blocks(state))).data)

    def _stocks(self, state: Array) -> Array:
        """A measure of each species' biomass."""
        by_cohort = state.sum(axis=1) * self._cohorts.weight
        return np.array([by_cohort[members].sum() for members in self._members])

    def _basin_stocks(self, state: Array) -> Array:
        """The same by (species, basin). Basins share no fish, so each has its own equilibrium."""
        biomass = state * self._cohorts.weight[:, None]
        return np.array([np.bincount(self._basin, biomass[members].sum(axis=0)) for members in self._members])

    def _scale(self, state: Array) -> Array:
        """(cohort, 1): the size of each cohort."""
        biomass = _lengths(state) * self._cohorts.weight
        for members in self._members:
            biomass[members] = np.maximum(biomass[members], FAINT * biomass[members].max())
        scale: Array = np.maximum(biomass / self._cohorts.weight, 1e-300)[:, None]
        return scale

    def _settle(self, state: Array, is_alive: NDArray[np.bool_]) -> tuple[Array, int | None]:
        """It stops early, and gives the species, if one that was alive dies out."""
        accelerator = Accelerator(self._scale(state), state.shape)
        largest = self._stocks(state)
        for _ in range(MOST_YEARS):
            trial = replace(self._evaluation)  # only the last year's negative densities matter
            after = self._a_year_on(state, trial)
            stocks = self._stocks(after)
            largest = np.maximum(largest, stocks)
            is_dying = is_alive & (stocks <= GONE * largest)
            if is_dying.any():
                return after, int(is_dying.argmax())
            change = _lengths((after - state) / self._scale(after)).max()
            is_growing = self._basin_stocks(after) > (1 + STILL) * abs(self._basin_stocks(state))
            if change < TOLERANCE and not is_growing.any():
                self._evaluation.negatives = trial.negatives
                return after, None
            state = self._guarded(accelerator.next(state, after), state, after)
        raise UnstableError(
            f"The unfished stock does not settle: after {MOST_YEARS} years of the climatology it still changes by "
            f"{change:.1g} a year. See that its births level off when spawners are many. {_OTHER_STARTS}"
        )

    def _guarded(self, proposed: Array, before: Array, after: Array) -> Array:
        """Acceleration seeks any solution, so it would lead a small and growing stock back to nothing."""
        proposed = np.maximum(proposed, np.where(after > 0, LEAST_KEPT * after, after))
        stocks = self._basin_stocks(after)
        is_growing = stocks > (1 + STILL) * self._basin_stocks(before)
        is_turned_back = self._basin_stocks(proposed) < 0.99 * stocks
        is_misled: Array = np.max(is_growing & is_turned_back, axis=0)
        return np.where(is_misled[self._basin], after, proposed)

    def _why_it_dies(self, state: Array, species: int) -> str:
        """It runs on without acceleration, to see how the stock does when it is rare."""
        cohorts = self._cohorts
        name = cohorts.species_names[species]
        growth = 0.0
        for _ in range(int(self._year.setup.formulation.life_span / 6) + 1):
            before = self._stocks(state)[species]
            if before < 1e-200:
                break
            state = self._a_year_on(state, replace(self._evaluation))
            growth = self._stocks(state)[species] / before
        if growth >= 1:
            raise UnstableError(f"The unfished stock of {name} does not settle: it only just persists. {_OTHER_STARTS}")
        members = self._members[species]
        fish = np.where(members, state.sum(axis=1), 0)
        larvae = fish[members][0]
        adults = fish[cohorts.is_mature].sum()
        reason = "It leaves no larvae: is any water fit for spawning?"
        if larvae > 1e12 * adults:
            reason = "Hardly any of its larvae grow up."
        elif larvae > 0:
            ratio = larvae / adults
            reason = f"Too few are born, or too few grow up: there are {ratio:.2g} larvae to an adult."
        return (
            f"The stock of {name} cannot persist in this ocean. Even when it is rare and unfished, it shrinks by "
            f"{1 - growth:.1%} a year. {reason} Raise its recruitment, lower its mortality, or look at its habitats. "
            f"{_OTHER_STARTS}"
        )

    def _reverse(self, state: Array, seed: Array) -> None:
        evaluation = self._evaluation
        fixed = replace(evaluation, values={name: Value(value.data) for name, value in evaluation.values.items()})
        blocks = self._blocks(state)
        scale = 1 / self._scale(state)
        accelerator = Accelerator(scale, state.shape)
        adjoint = seed
        for _ in range(MOST_YEARS):
            start = Value(blocks, tracked=True)
            self._year.reverse(fixed, start, self._blocks(adjoint))
            assert start.adjoint is not None
            after = seed + self._plain(start.adjoint.array)
            change = _lengths((after - adjoint) / scale).max()
            if not change > ADJOINT_TOLERANCE * _lengths(after / scale).max():
                self._year.reverse(evaluation, Value(blocks), self._blocks(after))
                return
            adjoint = accelerator.next(adjoint, after)
        raise UnstableError(f"The gradient through the unfished stock does not settle. {_OTHER_STARTS}")


_OTHER_STARTS = 'Or give a start state, or set run.spin_up = "papers".'


def _lengths(state: Array) -> Array:
    """By cohort."""
    lengths: Array = np.sqrt(np.einsum("ij,ij->i", state, state))
    return lengths
