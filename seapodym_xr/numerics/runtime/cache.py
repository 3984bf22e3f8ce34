"""Compile numba kernels, cached on disk under a hash of everything that they depend on.

numba's cache looks only at the file that holds a function, so it misses edits to what the function calls. Here
the folder's name is a hash of every source file in this package's numerics, the compiler and the processor.
"""

import hashlib
import os
import pickle
import platform
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import locket
import numba
import platformdirs
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import overload

_NUMERICS = __name__.rsplit(".", 2)[0]  # the package that holds every kernel
_lock = threading.Lock()

# No reference counting: kernels allocate nothing, and their callers keep the arrays alive.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def digest(*parts: object) -> str:
    """A short hash of the parts' reprs."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def source_digest(folder: Path) -> str:
    return digest(*((path.name, path.read_bytes()) for path in sorted(folder.rglob("*.py"))))


@cache
def cache_folder() -> Path | None:
    """Where compiled kernels are kept, or None if that place cannot be written."""
    root = os.environ.get("SEAPODYM_CACHE_DIR") or numba.config.CACHE_DIR or platformdirs.user_cache_dir("seapodym_xr")
    processor = (platform.machine(), llvm.get_host_cpu_name(), numba.config.CPU_NAME, numba.config.CPU_FEATURES)
    sources = source_digest(Path(__file__).parents[1])
    folder = Path(root) / digest(sources, numba.__version__, sys.version, processor)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call.

    If it were not inlined, a new kernel would call one copy and a cached kernel another, which can round differently.
    """
    return numba.njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def helper_by_type(name: Callable[..., Any]) -> Any:
    """Decorate a function that takes numba's types of the arguments, and returns the helper that ``name`` then is."""
    return overload(name, jit_options={"forceinline": True, **_OPTIONS})


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial function that releases the GIL, on first use."""
    compiled = numba.njit(function, **_OPTIONS)
    folder = cache_folder()
    if folder:
        with _lock:  # numba reads the setting once, here
            previous_folder = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(folder)
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous_folder
        compiled.compile = partial(_compile_in_turn, compiled, folder / f"{function.__name__}.lock")
    return compiled


def _compile_in_turn(compiled: Any, lock: Path, signature: Any) -> Any:
    """Processes that start together wait for the first, and load its kernel. A broken or full cache is done without."""
    with global_compiler_lock:
        try:
            with locket.lock_file(lock):
                return type(compiled).compile(compiled, signature)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                compiled._cache.flush()
            compiled._cache.disable()
            return type(compiled).compile(compiled, signature)


class _CompileNotice(event.Listener):
    """Tells the user why there is a wait, the first time that a kernel has to be compiled."""

    is_shown = False

    def on_start(self, compilation: Any) -> None:
        if self.is_shown or not compilation.data["dispatcher"].py_func.__module__.startswith(_NUMERICS):
            return
        self.is_shown = True
        advice = "To keep them, set SEAPODYM_CACHE_DIR to a writable folder"
        if cache_folder():
            advice = "Later runs reuse them"
        print(f"Compiling kernels for this model, which can take half a minute. {advice}.", file=sys.stderr, flush=True)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


_specialised: dict[str, Any] = {}


def specialise(template: Callable[..., Any], key: str, **names: Any) -> Any:
    """The template as a kernel, with some of its global names replaced. ``key`` must identify the replacements."""
    name = f"{template.__name__}_{key}"
    if name not in _specialised:
        function = FunctionType(template.__code__, template.__globals__ | names, name)
        function.__qualname__ = name
        _specialised.setdefault(name, kernel(function))
    return _specialised[name]
