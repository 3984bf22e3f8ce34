"""The libraries of the extra ``sample``, which are imported only when they are needed."""

import importlib
from typing import Any

from seapodym_xr.errors import SeapodymError


def _imported(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SeapodymError(
            f"Sampling needs mici and arviz-stats ({error}). Install them, here and on any workers, with: "
            'pip install "seapodym-xr[sample]"'
        ) from error


def load_mici() -> Any:
    return _imported("mici")


def load_diagnostics() -> Any:
    """ArviZ's R-hat and effective sizes, for plain arrays."""
    return _imported("arviz_stats.base").array_stats
