"""Maps of some output, such as a habitat index or a biomass, observed or taken from another model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.observations.base import LARVAE_OUTPUT, Fields, Observation, Samples, Values
from seapodym_xr.observations.comparison import Comparison, with_residuals
from seapodym_xr.observations.residuals import of_normal
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.stock import LEAST_SQUARES_DEVIATION
from seapodym_xr.time import month_label


@dataclass(eq=False)
class Field(Observation):
    """``maps`` are (time, lat, lon) on the run's grid, with NaN for gaps. Each goes with the step of its time."""

    name: str
    output: str
    times: Array  # in months since the start of year 0
    maps: Array
    deviation: float
    cohort: int | None = None
    species: str | None = None
    outside: int = 0  # how many values of its source lie outside the grid

    misfit_law = "field_misfit"

    @property
    def term(self) -> str:
        return f"field/{self.name}"

    def place(self, site: Site) -> None:
        self._site = site
        self.needs = (LARVAE_OUTPUT if self.output == "larvae" else self.output,)
        steps = site.timeline.step_of(self.times)
        self._require_one_map_a_step(steps)
        counted = self._has_value(site)
        site.ledger.note(self.name, "field", "outside the grid", self.outside)
        for unwanted, reason in [
            (steps[:, None, None] < 0, "outside the period of the run"),
            (steps[:, None, None] < site.skipped_steps, "its step is skipped"),
            (~site.grid.sea, "on land"),
        ]:
            site.ledger.note(self.name, "field", reason, np.sum(counted & unwanted))
            counted = counted & ~unwanted
        self._by_step = np.full((site.timeline.count, *site.grid.shape), np.nan)
        self._by_step[steps[steps >= 0]] = self.maps[steps >= 0]
        self._counted = np.zeros((site.timeline.count, site.mesh.size), bool)
        self._counted[steps[steps >= 0]] = site.mesh.pack(counted[steps >= 0])
        self._counted[:, site.mesh.count :] = False
        self._observed = site.mesh.pack(self._by_step)[self._counted]
        self._months = site.timeline.middles[np.nonzero(self._counted)[0]]
        cells = np.nonzero(self._counted)[1]
        self._lon, self._lat = (site.mesh.pack(axis)[cells] for axis in np.meshgrid(site.grid.lon, site.grid.lat))
        self.has_data = bool(self._observed.size)
        if not self.has_data:
            site.warnings.append(f"The field {self.name} has no value that this run can use. Check its dates.")
        self._misfit = site.law(self.misfit_law, "field_deviation")

    def _has_value(self, site: Site) -> NDArray[np.bool_]:
        return np.isfinite(self.maps)

    def _require_one_map_a_step(self, steps: NDArray[np.int64]) -> None:
        distinct, counts = np.unique(steps[steps >= 0], return_counts=True)
        if np.any(counts > 1):
            month = month_label(self._site.timeline.middles[distinct[counts.argmax()]])
            raise InputError(f"The field {self.name} has several maps for one step, in {month}. Average them.")

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        field = self._member(fields[self.needs[0]])
        if (field.data.ndim > 1) != (self.cohort is not None):
            fix = "Leave out cohort" if field.data.ndim == 1 else "Give a cohort"
            raise InputError(f"The field {self.name} does not have the axes of {self.output}. {fix}.")
        if self.cohort is None:
            return [tape.take(field, self._counted[step])]
        by_cohort = self._site.gather(tape, field, np.flatnonzero(self._counted[step]))
        return [tape.take(by_cohort, (slice(None), self.cohort))]

    def _member(self, members: list[Value]) -> Value:
        names = self._site.cohorts.species_names
        if len(members) == 1:
            return members[0]
        if self.species and len(members) == len(names):
            return members[names.index(self.species)]
        raise InputError(f"The field {self.name} is one map, but {self.output} has {len(members)}. Give a species.")

    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        predicted = tape.concatenate([seen for (seen,) in samples])
        comparison = Comparison.by_law(
            self._misfit,
            tape,
            values,
            self._observed,
            predicted,
            lambda rng: rng.normal(predicted.data, self.deviation),
            self._months,
            field_deviation=np.broadcast_to(self.deviation, self._observed.shape),
            lat=self._lat,
            lon=self._lon,
        )
        residuals = of_normal(predicted.data, self.deviation)
        return {self.term: with_residuals(comparison, residuals, self._site.laws, self.misfit_law)}

    def describe(self) -> dict[str, str]:
        return {f"Field {self.name}": f"{self.output} is compared with {self._observed.size} observed values"}

    def working_bytes(self, reverse: bool) -> int:
        return 64 * self._observed.size + 2 * self._by_step.nbytes


@dataclass(eq=False)
class Habitat(Field):
    """The spawning habitat, for a fit without fish, as ``seapodym_habitats`` makes it. Values of 0 are gaps."""

    misfit_law = "habitat_misfit"

    @classmethod
    def of(cls, times: Array, maps: Array) -> "Habitat":
        return cls("habitat", "spawning_habitat", times, np.where(maps < 1e6, maps, 0), LEAST_SQUARES_DEVIATION)

    @property
    def term(self) -> str:
        return "habitat"

    def _has_value(self, site: Site) -> NDArray[np.bool_]:
        has_value: NDArray[np.bool_] = (self.maps > 0) & site.placement.habitat_cells(site)
        return has_value

    def outputs(self) -> Mapping[str, tuple[str, ...]]:
        return {"observed_habitat": ()}

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        if "observed_habitat" not in wanted:
            return {}
        return {"observed_habitat": (("time", "lat", "lon"), np.where(self._site.grid.sea, self._by_step, np.nan))}
