"""Hashes of data, laws and this package. Unlike that of a pickle, they are the same in every process."""

import dataclasses
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from seapodym_xr.io.user_code import is_users_class, is_users_own


def fingerprint(thing: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(thing, set()):
        digest.update(b"%d:%b" % (len(part), part))
    return digest.hexdigest()


@cache
def source_digest() -> str:
    """A hash of what a fingerprint depends on besides the inputs: this package's source, and Python's bytecode."""
    package = Path(__file__).parents[2]
    sources = sorted((path.relative_to(package).as_posix(), path.read_bytes()) for path in package.rglob("[!.]*.py"))
    return fingerprint([sys.implementation.cache_tag, sources])


def _parts(thing: Any, seen: set[Any]) -> Iterator[bytes]:
    if isinstance(thing, type) and is_users_class(thing) and thing not in seen:
        seen.add(thing)
        yield from _parts([_class_members(kind) for kind in thing.__mro__ if is_users_class(kind)], seen)
    elif isinstance(thing, str | bytes | int | float | Enum | np.generic | np.ufunc | type | None):
        yield repr(thing).encode()
    elif isinstance(thing, np.ndarray):
        yield repr(thing.shape).encode()
        # In single precision, so that a spin-up whose last digits differ on another processor is still the same.
        yield thing.astype("<f4").tobytes() if thing.dtype.kind in "fiub" else repr(thing.tolist()).encode()
    elif isinstance(thing, ModuleType) or (isinstance(thing, FunctionType) and thing in seen):
        yield thing.__name__.encode()
    else:
        members = _members(thing, seen)
        if members is None:
            yield cloudpickle.dumps(thing)
            return
        for member in members:
            yield from _parts(member, seen)
        yield b"end"


def _class_members(kind: type) -> dict[str, Any]:
    members = {name: member for name, member in vars(kind).items() if name != "_abc_impl"}
    return {name: member for name, member in members.items() if name == "__call__" or not name.startswith("__")}


def _members(thing: Any, seen: set[Any]) -> Iterable[Any] | None:
    if isinstance(thing, FunctionType):
        seen.add(thing)
        names = _names(thing.__code__)
        outer = [cell.cell_contents for cell in thing.__closure__ or ()]
        outer += [thing.__globals__[name] for name in names if name in thing.__globals__]
        modules = [item for item in outer if isinstance(item, ModuleType) and is_users_own(item)]
        outer += [vars(module)[name] for module in modules for name in names if name in vars(module)]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, outer
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
    if isinstance(thing, staticmethod | classmethod | MethodType):
        return thing.__func__, getattr(thing, "__self__", None)
    if isinstance(thing, property):
        return [thing.fget]
    if is_users_class(type(thing)) and hasattr(thing, "__dict__"):
        return type(thing), vars(thing)
    if isinstance(thing, partial):
        return thing.func, thing.args, thing.keywords
    if isinstance(thing, pd.DataFrame):
        return [(name, column.to_numpy()) for name, column in thing.items()]
    if dataclasses.is_dataclass(thing):
        return [getattr(thing, field.name) for field in dataclasses.fields(thing) if field.compare]
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, Mapping):
        return thing.items()
    return thing if isinstance(thing, Iterable) and getattr(thing, "shape", None) != () else None


def _names(code: CodeType) -> list[str]:
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant)
    return names
