"""Everything that defines a run, apart from its ocean, its start state and the values of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from seapodym_xr.formulations.base import Formulation
from seapodym_xr.formulations.inputs import RunOptions
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.ocean.base import Ocean


@dataclass(frozen=True, eq=False, kw_only=True)
class Setup:
    """It is plain data and laws, so that it can be hashed and sent to workers."""

    formulation: Formulation
    laws: Mapping[str, Law]
    parameters: tuple[str, ...]
    fishing: FishingData
    observations: tuple[Observation, ...]  # besides the fisheries'
    rounds: int
    optional_forcing: tuple[str, ...]  # those of the formulation's that are in use
    skipped_steps: int
    has_fish: bool = True  # otherwise only habitats and movement are worked out
    rounded_corners: bool = False

    @property
    def options(self) -> RunOptions:
        return RunOptions(self.fishing, self.rounds, self.optional_forcing, self.rounded_corners)

    def without_data(self) -> "Setup":
        """Unfished, and compared with nothing."""
        fishing = replace(self.fishing, fisheries=(), catch=None, lengths=(), scenario=None)
        return replace(self, fishing=fishing, observations=())

    def without_comparisons(self) -> "Setup":
        """Fished, but compared with nothing."""
        return replace(self, fishing=replace(self.fishing, lengths=()), observations=())

    def forcing_names(self, ocean: Ocean) -> tuple[str, ...]:
        """The variables that it reads: the formulation's, and any other that a law names."""
        names = [*self.formulation.forcing, *self.optional_forcing]
        arguments = arguments_of(self.laws.values())
        taken = {*names, *self.laws, *self.parameters}
        further = [name for name in ocean.variables if name in arguments and name not in taken]
        if further:  # an input of the formulation's hides a variable of the same name
            domain = ocean.blank_domain()._replace(variables={name: ocean.variables[name] for name in names})
            inputs = self.formulation.inputs_type(self.formulation, domain, self.options).names()
            optional = self.formulation.optional_forcing
            users = arguments_of(law for name, law in self.laws.items() if law is not self.formulation.laws.get(name))
            names += [name for name in further if name not in inputs or (name in optional and name in users)]
        return tuple(names)
