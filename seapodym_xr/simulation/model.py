"""A setup on the cells and steps of a domain: its laws compiled, and its data placed."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.formulations.inputs import GRIDDED, STATE
from seapodym_xr.formulations.stepping import Stepper, require_shape, run_values
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.observations.base import LARVAE_OUTPUT
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.fisheries.fishing import BY_RECORD, FISHING_OUTPUTS, Fishing, PlacedData, placed_data
from seapodym_xr.observations.overlap import dense_rows
from seapodym_xr.observations.site import Site
from seapodym_xr.ocean.base import Domain
from seapodym_xr.simulation.evaluation import Evaluation, Memory
from seapodym_xr.simulation.loop import Loop, Results
from seapodym_xr.simulation.once import Once
from seapodym_xr.simulation.results import Recorder
from seapodym_xr.simulation.setup import Setup
from seapodym_xr.simulation.tracers import Tracers
from seapodym_xr.variables import STAGE_SUMS, USUAL_OUTPUTS

Forcing = Callable[[int], Mapping[str, Any]]  # each variable on the packed sea cells
START_SCALE = "start_scale"  # the parameter that multiplies a given start state
HABITAT_OUTPUTS = "spawning_habitat", "observed_habitat"
_ON_REQUEST = "diet", "predicted_catch", "spin_up_births"  # laws that count as used, though no usual run needs them


def _fished_cells(placed: PlacedData, cells: int, step: int, species: str) -> Any:
    gridded = [records.gridded for records in placed.records if records.fishery.species == species]
    return dense_rows(gridded, step, cells).any(axis=0)


class Model:
    """States are in fish per km2. ``births`` is the role of the law that makes larvae.

    Models that differ only in their dates can share ``traces``, and those that differ only in their laws can share
    ``placements``, so that the work is done once.
    """

    def __init__(
        self,
        setup: Setup,
        domain: Domain,
        *,
        births: str = "births",
        every_record: bool = False,
        traces: Once | None = None,
        placements: Once | None = None,
    ) -> None:
        formulation = setup.formulation
        self.setup = setup
        self.domain = domain
        self.inputs = formulation.inputs_type(formulation, domain, setup.options)
        self._births = formulation.roles[births]
        self._traces = traces or Once()
        self.placements = placements or Once()
        mesh_size = self.inputs.mesh.size
        self.site = Site(
            grid=domain.grid,
            wrap=domain.wrap,
            timeline=domain.timeline,
            skipped_steps=setup.skipped_steps,
            cohorts=formulation.cohorts,
            mesh=self.inputs.mesh,
            cell_area=self.inputs.cell_area,
            placement=formulation.placement,
            scatter=formulation.scatter,
            laws=setup.laws,
            symbols=partial(self.inputs.data_symbols, setup.parameters),
            fished_cells=lambda step, species: _fished_cells(placed, mesh_size, step, species),
            ageing_steps=formulation.ageing_steps(domain.timeline),
        )
        placed = self.placements("fishing", lambda: placed_data(self.site, setup.fishing))
        self.fishing = Fishing(placed, every_record)
        self.observations = [self.fishing, *map(copy, setup.observations)]
        for observation in self.observations:
            observation.place(self.site)
        # For each thing that an observation needs, the output that gives it.
        roles = {**formulation.roles, LARVAE_OUTPUT: "larvae"}
        self._needs = {need: roles.get(need, need) for observation in self.observations for need in observation.needs}
        self._tracers = Tracers(formulation, self.inputs.mesh, [one.tracers for one in self.observations])
        if self._tracers and not setup.has_fish:
            raise InputError("A habitat run has no fish, so it cannot move tags or give fluxes. Leave those out.")

    @property
    def stepper(self) -> Stepper:
        setup = self.setup
        return self._traces("stepper", lambda: self.inputs.stepper(setup.laws, setup.parameters, not setup.has_fish))

    @cached_property
    def _essential(self) -> list[str]:
        """The outputs that every step must give."""
        carried = [*self.setup.formulation.carried, self._births] if self.setup.has_fish else []
        return [*carried, *(output for output in self._needs.values() if output != STATE), *self._tracers.needs]

    @cached_property
    def program(self) -> Program:
        """The step that the cost needs, with the shapes of its results checked."""
        program = self.stepper.program(self._essential)[0]
        formulation = self.setup.formulation
        species = len(formulation.cohorts.species_names)
        fisheries = len(self.fishing.records)
        if self.setup.has_fish:
            for name in formulation.carried:
                require_shape(program, name, by_cohort=True)
            require_shape(program, self._births, by_cohort=False, count=species, axis="species")
        shapes: dict[str, dict[str, Any]] = {
            "exposed": {
                "by_cohort": True,
                "count": fisheries if formulation.views_by_fishery else 1,
                "axis": "fishery",
            },
            "removed_catch": {"by_cohort": False, "count": fisheries, "axis": "fishery"},
            "total_biomass": {"by_cohort": False, "count": species, "axis": "species"},
        }
        for need, output in self._needs.items():
            if need in shapes and output != STATE:
                require_shape(program, output, **shapes[need])
        return program

    def wanted(self, outputs: Sequence[str] | None) -> list[str]:
        """Those outputs, or the usual ones, less any that this run has not got."""
        if outputs is None:
            outputs = USUAL_OUTPUTS if self.setup.has_fish else HABITAT_OUTPUTS
            outputs = [name for name in outputs if name != "observed_habitat" or name in self.observed_outputs()]
        if not self.setup.has_fish and (of_fish := {"final_density", *FISHING_OUTPUTS} & set(outputs)):
            raise InputError(f"A habitat run has no fish, so it has no {' or '.join(sorted(of_fish))}. Leave that out.")
        absent = ["final_density"] if self.fishing.records else ["final_density", BY_RECORD, *FISHING_OUTPUTS]
        return [name for name in outputs if name not in absent]

    def observed_outputs(self) -> dict[str, tuple[str, ...]]:
        """The maps that come from observations and not from laws, with their axes between time and lat."""
        return {name: axes for observation in self.observations for name, axes in observation.outputs().items()}

    def recorder(self, wanted: Sequence[str], steps: int) -> tuple[Recorder, Program]:
        """Empty maps for those of the wanted outputs that laws give, and the step that fills them."""
        names = [name for name in wanted if name not in (*self.observed_outputs(), BY_RECORD)]
        program = self.program if self._essential else None
        if names or program is None:
            program, traced = self.stepper.program([*self._essential, *names])
        return Recorder({name: traced[name] for name in names}, program, self.inputs.mesh, steps), program

    def run(
        self, evaluation: Evaluation, forcing: Forcing, start: Value | None, wanted: Sequence[str] | None = None
    ) -> tuple[dict[str, Any], dict[str, Comparison]]:
        """The variables of a result, if any outputs are ``wanted``, and the comparisons."""
        recorder, program = self.recorder(wanted or (), self.domain.timeline.count)
        if start is None and self.setup.observations and program.stages.field_inputs:
            raise InputError("A habitat run has no fish, so its laws and outputs cannot depend on density.")
        counts: list[list[int]] = [[] for _ in range(self.domain.timeline.count)]

        def observe(tape: Tape, step: int, state: Value, results: Results, after: Value) -> list[Value]:
            recorder.keep(step, results, evaluation.team)
            fields = {need: [state] if output == STATE else results[output] for need, output in self._needs.items()}
            seen = [
                observation.sample(tape, step, fields | self._tracers.seen_by(index, results))
                for index, observation in enumerate(self.observations)
            ]
            counts[step] = [len(values) for values in seen]
            return [value for values in seen for value in values]

        values = run_values(self.inputs.per_run, evaluation.values)
        loop = self._loop(program, forcing, observe, has_fish=start is not None)
        if self._tracers:
            loop = replace(loop, tracers=self._tracers.moved_by(program))
        final, seen = loop.run(evaluation, values, start or self.packed_state(None))
        comparisons = self._compare(evaluation.tape, values, seen, counts)
        if wanted is None:
            return {}, comparisons
        variables: dict[str, Any] = dict(recorder.variables)
        if start is not None:
            variables["final_density"] = ("cohort", "lat", "lon"), self.unpacked_state(final)
        for observation in self.observations:
            variables |= observation.variables(wanted, comparisons)
        return variables, comparisons

    def advance(self, evaluation: Evaluation, forcing: Forcing, start: Value) -> Value:
        """Only the last state."""
        loop = self._loop(self.program, forcing, lambda *_: [], has_fish=True)
        return loop.run(evaluation, run_values(self.inputs.per_run, evaluation.values), start)[0]

    def packed_state(self, maps: Array | None) -> Value:
        """From (cohort, lat, lon), or else with no fish."""
        mesh = self.inputs.mesh
        return Value(to_blocks(np.zeros((self.inputs.cohorts.count, mesh.size)) if maps is None else mesh.pack(maps)))

    def unpacked_state(self, state: Value) -> Array:
        return self.inputs.mesh.unpack(from_blocks(state.data, self.inputs.cohorts.count))

    def _loop(self, program: Program, forcing: Forcing, observe: Callable[..., list[Value]], has_fish: bool) -> Loop:
        return Loop(
            program=program,
            timeline=self.domain.timeline,
            sea_cells=self.inputs.mesh.count,
            cell_inputs=partial(self._cell_inputs, forcing),
            advance=self._advance if has_fish else None,
            observe=observe,
            advice=self.setup.formulation.advice(self.setup.rounds),
            checked=self.setup.formulation.checked,
        )

    def _cell_inputs(self, forcing: Forcing, step: int) -> dict[str, Any]:
        inputs = self.inputs
        return {**forcing(step), **inputs.per_cell, **inputs.step_inputs(step), GRIDDED: self.fishing.gridded(step)}

    def _advance(self, tape: Tape, results: Results) -> Value:
        return self.setup.formulation.advance(tape, results, results[self._births])

    def _compare(
        self, tape: Tape, values: Mapping[str, Value], seen: list[list[Value]], counts: list[list[int]]
    ) -> dict[str, Comparison]:
        """``counts`` says how many of each step's values are each observation's."""
        remaining = [iter(step) for step in seen]
        comparisons: dict[str, Comparison] = {}
        for index, observation in enumerate(self.observations):
            samples = [list(islice(step, count[index])) for step, count in zip(remaining, counts, strict=True)]
            for name, comparison in observation.compare(tape, values, samples).items():
                if name in comparisons:
                    raise InputError(f"Two observations have a term called {name}. Give each a name of its own.")
                comparisons[name] = comparison
        return comparisons

    def used_names(self) -> set[str]:
        """The parameters and laws that the cost or the usual outputs depend on."""
        outputs = list(self._essential)
        if self.setup.has_fish:
            outputs += [name for name in (*STAGE_SUMS, *_ON_REQUEST) if name in self.setup.laws]
        parameters = {node.detail[0] for node in self.program.per_run.inputs}
        return self.stepper.used_laws(outputs) | parameters | self.site.used_names | {START_SCALE}

    def memory(self, threads: int, reverse: bool) -> Memory:
        """Apart from the forcing."""
        cohorts = self.inputs.cohorts
        maps = len(HABITAT_OUTPUTS)
        if self.setup.has_fish:
            maps = cohorts.count + len(STAGE_SUMS) * len(cohorts.species_names) + 2 * len(self.fishing.records)
        observing = sum(observation.working_bytes(reverse) for observation in self.observations)
        tracing = self._tracers.stored_bytes()
        return Memory(
            working=self.program.working_bytes(threads, reverse) + observing + (4 if reverse else 2) * tracing,
            per_stored_step=self.setup.formulation.stored_fields * self.program.stored_bytes() + tracing,
            results=8 * self.domain.timeline.count * maps * self.domain.grid.layers.size,
            steps=self.domain.timeline.count,
        )
