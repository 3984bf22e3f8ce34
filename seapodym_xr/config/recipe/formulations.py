"""Which module reads the keys of each formulation. It has a ``Recipe`` schema, and a function ``read``."""

from importlib import import_module
from typing import Any

from seapodym_xr.formulations.base import Formulation

NAMES = "seapodym2", "seapodym4", "seapodym5", "apecosm"


def reader_for(formulation: Any) -> Any:
    """Only that one is imported. An unknown name goes to the default, whose schema then lists the choices."""
    if isinstance(formulation, Formulation):
        name = "user_formulation"
    else:
        name = formulation if isinstance(formulation, str) and formulation in NAMES else NAMES[0]
    return import_module(f"{__package__}.{name}")
