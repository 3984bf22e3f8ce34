"""The plan of a ``seapodym2`` or ``apecosm`` run, and opening its ocean and data."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.config.config import Plan
from seapodym_xr.config.recipe.records import with_records
from seapodym_xr.config.recipe.schema import Common
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.formulations.registry import FORMULATIONS
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.io.stores import Heed, open_dym_ocean, open_source, open_state
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.ocean.dataset import Ocean
from seapodym_xr.simulation.fleets import Grounds, effort_records
from seapodym_xr.simulation.simulation import Ecosystem
from seapodym_xr.time import DAYS_PER_MONTH, month_label, month_number


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan2(Plan):
    """``setup`` has no data yet. ``forcing``, if given, takes the place of the recipe's."""

    recipe: Common
    setup: Setup
    source: str | None  # where the recipe's forcing is, if it is a file or a store
    forcing: xr.Dataset | str | None = None
    working: Path = field(default_factory=Path.cwd)  # where a parfile that names the forcing looks first

    def outline(self) -> list[str]:
        return [
            f"Species: {', '.join(f'{one.name}, {len(one.stage)} cohorts' for one in self.setup.species)}",
            f"Period: {self.recipe.run.first or 'the start'} to {self.recipe.run.last or 'the end'}",
            f"Fisheries: {' '.join(self.recipe.fisheries) or 'none'}",
        ]

    @property
    def has_start(self) -> bool:
        return self.recipe.run.start is not None

    def over(self, first: str, last: str) -> "Plan2":
        run = self.recipe.run.model_copy(update={"first": first, "last": last})
        return replace(self, recipe=self.recipe.model_copy(update={"run": run}))

    def unfished(self) -> "Plan2":
        return replace(
            self, recipe=self.recipe.model_copy(update={"fisheries": {}}), setup=replace(self.setup, fisheries=())
        )

    def ocean(self, heed: Heed = warn_of) -> Ocean:
        return Ocean(*self._forcing(heed), self.recipe.forcing.wrap, FORMULATIONS[self.setup.formulation].forcing)

    def _forcing(self, heed: Heed) -> tuple[xr.Dataset, str]:
        """The data, and a name for messages."""
        table = self.recipe.forcing
        if isinstance(self.forcing, str):
            return open_source(self.forcing, heed, self.working), self.forcing
        if self.forcing is not None:
            return self.forcing, getattr(self.forcing, "encoding", {}).get("source", "The forcing")
        if self.source:
            return open_source(self.source, heed, self.working), self.source
        if table.files:
            return open_dym_ocean(table.files.ocean(), heed), f"The DYM files of {self.path}"
        assert table.built_in
        return table.built_in.open(table.step or DAYS_PER_MONTH, self.path)

    def _period(self, ocean: Ocean) -> range:
        run, timeline, step = self.recipe.run, ocean.timeline, self.recipe.forcing.step
        if step and abs(step - timeline.step_days) > 0.01 * step:
            raise InputError(
                f"{self.path}: it asks for steps of {step:g} days, but the forcing's are "
                f"{timeline.step_days:g}. Change either."
            )
        for species in self.setup.species:
            if species.width[:-1].min() * DAYS_PER_MONTH < timeline.step_days * (1 - 1e-9):
                raise InputError(
                    f"{self.path}: {species.name} has cohorts narrower than a step of {timeline.step_days:g} days. "
                    "Widen them."
                )
        begin = month_number(run.first) if run.first else timeline.edges[0]
        end = month_number(run.last) + 1 if run.last else timeline.edges[-1]
        if run.first and run.last and end <= begin:
            raise InputError(f"{self.path}: run.last, {run.last}, is before run.first, {run.first}. Change either.")
        slack = timeline.step_days / DAYS_PER_MONTH / 2
        period = range(*np.searchsorted(timeline.middles, [begin, end]))
        if not period or begin < timeline.edges[0] - slack or end > timeline.edges[-1] + slack:
            raise InputError(
                f"{self.path}: the run is from {run.first or 'the start'} to {run.last or 'the end'}, but the forcing "
                f"is from {timeline.label(0)} to {timeline.label(timeline.count - 1)}. Change run.first or run.last."
            )
        return period

    def _with_data(self, ocean: Ocean) -> tuple[Setup, int | None, list[str]]:
        """The setup with its records, the seed if their catches are still to be drawn, and any doubts."""
        recipe, table = self.recipe, self.recipe.forcing
        if not recipe.fisheries:
            return self.setup, None, []
        if recipe.fishing.catch or any(fishery.catch for fishery in recipe.fisheries.values()):
            setup, doubts = with_records(self.setup, recipe, self.path)
            return setup, None, doubts
        fleets = {name: Grounds(**f.synthetic.model_dump()) for name, f in recipe.fisheries.items() if f.synthetic}
        for name in recipe.fisheries.keys() - fleets.keys():
            raise InputError(f"{self.path}: fishery {name} has no data. Give it a catch file, or remove the fishery.")
        if self.forcing is not None or table.source or table.files or not table.built_in:
            doubt = (
                f"{self.path}: its fleets are synthetic and belong to the built-in ocean, so this run is unfished. "
                "To fish it, give its fisheries catch files."
            )
            return replace(self.setup, fisheries=()), None, [doubt]
        grounds = table.built_in.fishing_grounds(ocean.blank_domain(1).grid)
        catch = effort_records(fleets, grounds, ocean.timeline, table.built_in.seed)
        return replace(self.setup, catch=catch), table.built_in.seed, []

    def _unused_data(self, setup: Setup, edges: Array) -> list[str]:
        if setup.catch is None:
            return []
        months = 12 * setup.catch["year"] + setup.catch["month"] - 0.5
        is_during = months.between(edges[0] - 0.49, edges[-1] + 0.49).groupby(setup.catch["fishery"]).any()
        return self._skips_all(setup.skipped_steps, len(edges) - 1) + [
            f"{self.path}: fishery {fishery.name} has no record in the period, so it fishes only in a scenario."
            for fishery in setup.fisheries
            if not is_during.get(fishery.name, True)
        ]

    def load(self, threads: int, forcing_budget: int) -> tuple[Ecosystem, list[str]]:
        doubts: list[str] = []
        ocean, run, chunk = self.ocean(doubts.extend), self.recipe.run, self.recipe.forcing.steps_per_chunk
        period = self._period(ocean)
        setup, seed, about_data = self._with_data(ocean)
        if isinstance(self.forcing, xr.Dataset):
            lazy = [one.chunksizes for one in self.forcing.data_vars.values() if one.chunks]
            chunk = max((max(sizes.get("time", [0])) for sizes in lazy), default=None)
            chunk = len(period) if chunk == 0 else chunk
        grid, first = ocean.blank_domain(1).grid, month_label(ocean.timeline.middles[period.start])
        model = Ecosystem(
            setup,
            ocean,
            period,
            self.parameters.values_with(None),
            start=open_state(run.start, grid, first, doubts.extend) if run.start else None,
            rounds=run.rounds,
            steps_per_chunk=chunk,
            synthetic_seed=seed,
            threads=threads,
            forcing_budget=forcing_budget,
        )
        return model, doubts + about_data + self._unused_data(setup, model.edges)
