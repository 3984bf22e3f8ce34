"""The SEAPODYM tuna model on xarray and numba, with exact gradients.

The names in ``__all__`` are the public interface. Other submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wrapt import register_post_import_hook

from seapodym_xr.errors import (
    InputError,
    LawError,
    NegativeDensityWarning,
    OutputError,
    SeapodymError,
    SeapodymWarning,
    UnstableError,
    UnsupportedError,
)
from seapodym_xr.parameters import Parameter

if TYPE_CHECKING:
    from seapodym_xr import extend
    from seapodym_xr.analysis.diagnostics.ranking import compare_fits
    from seapodym_xr.analysis.fitting.result import Fit, open_fit
    from seapodym_xr.analysis.movement import movement_probabilities, write_mfcl_movement
    from seapodym_xr.analysis.scenarios.series import lagged_correlation, trend
    from seapodym_xr.classic.files import write_old_files
    from seapodym_xr.config.forcing import open_forcing
    from seapodym_xr.experiment import Experiment
    from seapodym_xr.io.downloads.catch import read_catch
    from seapodym_xr.io.downloads.climate_index import read_climate_index
    from seapodym_xr.io.downloads.lengths import read_lengths
    from seapodym_xr.io.downloads.tags import read_tags
    from seapodym_xr.io.dym_backend import write_dym
    from seapodym_xr.numerics.transport.gufunc import adi_step
    from seapodym_xr.observations.surveys.larval_survey import LarvalSurvey
    from seapodym_xr.ocean.prepare.build import prepare
    from seapodym_xr.opening import open_experiment
    from seapodym_xr.report import plot
    from seapodym_xr.report.page import write_report

__all__ = [
    "Experiment",
    "Fit",
    "InputError",
    "LarvalSurvey",
    "LawError",
    "NegativeDensityWarning",
    "OutputError",
    "Parameter",
    "SeapodymError",
    "SeapodymWarning",
    "UnstableError",
    "UnsupportedError",
    "adi_step",
    "compare_fits",
    "extend",
    "lagged_correlation",
    "movement_probabilities",
    "open_experiment",
    "open_fit",
    "open_forcing",
    "plot",
    "prepare",
    "read_catch",
    "read_climate_index",
    "read_lengths",
    "read_tags",
    "trend",
    "write_dym",
    "write_mfcl_movement",
    "write_old_files",
    "write_report",
]

# Imported on first use, so that the command line and xarray's plug-in scan do not wait for numba.
_HOMES = {
    "Experiment": "experiment",
    "open_experiment": "opening",
    "write_old_files": "classic.files",
    "write_report": "report.page",
    "Fit": "analysis.fitting.result",
    "LarvalSurvey": "observations.surveys.larval_survey",
    "open_fit": "analysis.fitting.result",
    "compare_fits": "analysis.diagnostics.ranking",
    "prepare": "ocean.prepare.build",
    "read_catch": "io.downloads.catch",
    "read_lengths": "io.downloads.lengths",
    "read_climate_index": "io.downloads.climate_index",
    "read_tags": "io.downloads.tags",
    "movement_probabilities": "analysis.movement",
    "write_mfcl_movement": "analysis.movement",
    "trend": "analysis.scenarios.series",
    "lagged_correlation": "analysis.scenarios.series",
    "write_dym": "io.dym_backend",
    "open_forcing": "config.forcing",
    "adi_step": "numerics.transport.gufunc",
}

# Datasets gain ``.seapodym`` as soon as xarray is imported, before this package or after it.
register_post_import_hook(lambda xarray: import_module(f"{__name__}.accessor"), "xarray")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("seapodym-xr")
    if name == "extend":
        return import_module(f"{__name__}.extend")
    if name == "plot":
        return import_module(f"{__name__}.report.plot")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
