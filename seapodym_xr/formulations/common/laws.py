"""All the common laws, by name."""

from seapodym_xr.formulations.common import fishing, misfits, population, removal
from seapodym_xr.numerics.compiler.laws import by_name

COMMON_LAWS = by_name(*population.LAWS, *fishing.LAWS, *removal.LAWS, *misfits.LAWS)
