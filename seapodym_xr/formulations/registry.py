"""The models that run from a recipe, in an ocean of any grid and step."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from seapodym_xr.formulations.apecosm import formulation as apecosm
from seapodym_xr.formulations.apecosm.population import SizedPopulation
from seapodym_xr.formulations.seapodym2.formulation import LAWS
from seapodym_xr.formulations.seapodym2.population import Population
from seapodym_xr.formulations.seapodym2.rounds import choose_rounds
from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.compiler.laws import Law


class Formulation(NamedTuple):
    laws: Mapping[str, Law]
    population: type[Population]
    choose_rounds: Callable[[Setup, Mapping[str, float], Grid, float], int]
    forcing: tuple[str, ...]


_PHYSICS = "temperature", "eastward_current", "northward_current", "oxygen"
FORMULATIONS = {
    "seapodym2": Formulation(LAWS, Population, choose_rounds, (*_PHYSICS, "primary_production", "forage_biomass")),
    "apecosm": Formulation(apecosm.LAWS, SizedPopulation, apecosm.choose_rounds, (*_PHYSICS, "zooplankton")),
}
