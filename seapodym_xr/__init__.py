"""The SEAPODYM tuna model on xarray and numba, with exact gradients.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
    from seapodym_xr.analysis.result import Fit, open_fit
    from seapodym_xr.experiment import Experiment, open_experiment
    from seapodym_xr.io.dym_backend import write_dym

__all__ = [
    "Experiment",
    "Fit",
    "InputError",
    "LawError",
    "NegativeDensityWarning",
    "OutputError",
    "Parameter",
    "SeapodymError",
    "SeapodymWarning",
    "UnstableError",
    "UnsupportedError",
    "open_experiment",
    "open_fit",
    "write_dym",
]

# Imported on first use, so that the command line and xarray's plug-in scan do not wait for numba.
_HOMES = {
    "Experiment": "experiment",
    "open_experiment": "experiment",
    "Fit": "analysis.result",
    "open_fit": "analysis.result",
    "write_dym": "io.dym_backend",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("seapodym-xr")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
