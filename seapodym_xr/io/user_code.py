"""Tell the user's own code from what is installed."""

import sys
from pathlib import Path
from types import ModuleType


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_users_own(module)


def is_users_own(module: ModuleType) -> bool:
    """Whether it is a loose file of the user's, which another machine would not have."""
    file, package = vars(module).get("__file__"), vars(module).get("__name__", "").partition(".")[0]
    installed = package in sys.stdlib_module_names or package == "seapodym_xr"
    return isinstance(file, str) and not installed and not {"site-packages", "dist-packages"} & set(Path(file).parts)
