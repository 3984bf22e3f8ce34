"""What a formulation or a kind of observation of your own is made of."""

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.formulations.common.laws import COMMON_LAWS
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.site import Site
from seapodym_xr.parameters import Declaration

__all__ = ["COMMON_LAWS", "Cohorts", "Comparison", "Declaration", "Formulation", "Observation", "Site"]
