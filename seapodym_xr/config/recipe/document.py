"""Read a recipe's text, and check its tables against a schema."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
import pydantic
import xarray as xr

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.io import limits
from seapodym_xr.io.files.locations import expand_path
from seapodym_xr.io.files.text import read_text
from seapodym_xr.io.units import in_units
from seapodym_xr.time import moment_text

FORMAT_VERSION = 2
_KEY = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_TOO_DEEP = re.compile(rf"(?:\.{_KEY}){{{limits.NESTING}}}|(?:\[\s*+|\{{{_KEY}=\s*+){{{limits.NESTING + 1}}}")


class Table(pydantic.BaseModel):
    """Unknown keys are errors, and text is never taken for a number or a switch."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                hint = suggestion(key, cls.model_fields) or f" The keys here are: {', '.join(cls.model_fields)}."
                raise ValueError(f"{key!r} is not a key.{hint}")
        return given


def measured(units: str) -> Any:
    """Takes a number in these units, or a text with units of its own."""
    return pydantic.BeforeValidator(lambda value: in_units(value, units) if isinstance(value, str) else value)


def _beside_recipe(value: Any, info: pydantic.ValidationInfo) -> Any:
    if isinstance(value, str) and info.context:
        return info.context["folder"] / Path(expand_path(value)).expanduser()
    return value


def _file_or(*kinds: type) -> Any:
    """A file, or an object that stands for one."""

    def validate(value: Any, info: pydantic.ValidationInfo) -> Any:
        value = _beside_recipe(value, info)
        if not isinstance(value, (Path, *kinds)):
            objects = " or a ".join(kind.__name__ for kind in kinds)
            raise ValueError(f"this is a {type(value).__name__}. Give the name of a file or, from Python, a {objects}.")
        return value

    return Annotated[Any, pydantic.BeforeValidator(validate)]


def _moment(value: Any) -> str:
    try:
        return moment_text(value)
    except InputError:
        raise ValueError(f'this is {value!r:.60}. Write a date as "2001-01" or "2001-01-15".') from None


File = Annotated[Path, pydantic.BeforeValidator(_beside_recipe)]
TableFile: Any = _file_or(pd.DataFrame)
MapFile: Any = _file_or(xr.Dataset, xr.DataArray)
MapOrTableFile: Any = _file_or(xr.Dataset, xr.DataArray, pd.DataFrame)
Name = Annotated[str, pydantic.Field(pattern=r"^[\w.+-]+$")]
Moment = Annotated[str, pydantic.BeforeValidator(_moment)]
Positive = Annotated[float, pydantic.Field(gt=0)]
T = TypeVar("T", bound=Table)


def read_tables(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.SETTINGS_BYTES)
    limits.require_at_most(limits.NESTING + bool(_TOO_DEEP.search(text)), limits.NESTING, "levels of nesting", path)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}. Correct it there.") from error
    require_format(tables.get("format"), path)
    return tables


def require_format(version: Any, path: Path) -> None:
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        fix = "Upgrade seapodym_xr" if newer else f"Put format = {FORMAT_VERSION} at the top"
        raise InputError(f"{path}: its format is {version!r}, and this program reads 1 and {FORMAT_VERSION}. {fix}.")


def _sentence(error: Any) -> str:
    keys = [str(part) for part in error["loc"] if not str(part).startswith(("function-", "[key]"))]
    place = ".".join(keys) or "the top"
    if error["type"] == "missing":
        return f"{place} is missing. Add it."
    if error["type"] == "value_error":
        return f"{place}: {error['ctx']['error']}"
    if error["type"] == "string_pattern_mismatch":
        return f"{place} is {error['input']!r}. Write a name without spaces or slashes."
    kind = error["msg"].replace("Input should", "It should").replace("valid dictionary or instance of", "table of")
    return f"{place} is {error['input']!r:.60}. {kind}."


def validated(schema: type[T], tables: Mapping[str, Any], path: Path) -> T:
    try:
        return schema.model_validate(tables, context={"folder": path.parent.absolute()})
    except pydantic.ValidationError as error:
        raise InputError("\n".join(f"{path}: {_sentence(item)}" for item in error.errors()[:10])) from None
