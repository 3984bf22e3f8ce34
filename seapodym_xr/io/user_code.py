"""Tell the user's own code from what is installed, and copy it."""

import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from seapodym_xr.errors import LawError

_pickling = threading.Lock()


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_users_own(module)


def is_users_own(module: ModuleType) -> bool:
    """Whether it is a loose file of the user's, which another machine would not have."""
    file = vars(module).get("__file__")
    package = vars(module).get("__name__", "").partition(".")[0]
    if not isinstance(file, str) or package in sys.stdlib_module_names or package == "seapodym_xr":
        return False
    return {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)


def packed(thing: object) -> bytes:
    """What comes from the user's own modules goes as code, since those may change or be absent."""
    with _pickling:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            module
            for name, module in list(sys.modules.items())
            if isinstance(module, ModuleType)
            and is_users_own(module)
            and name == module.__name__
            and name not in registered
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            pickled: bytes = cloudpickle.dumps(thing)
            return pickled
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def frozen(law: Callable[..., Any]) -> Callable[..., Any]:
    """A copy that keeps the present values of the variables around it, so that every trace of it is the same."""
    if not callable(law):
        raise LawError(f"A law is a function, not {law!r}.")
    try:
        copy: Callable[..., Any] = pickle.loads(packed(law))
    except Exception as error:
        raise LawError(
            f"The law refers to something that cannot be copied ({error}). Use only numbers and functions."
        ) from error
    return copy
