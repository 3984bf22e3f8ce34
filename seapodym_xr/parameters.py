"""Parameters, and mappings that find them by name or by parfile tag."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Generic, TypeVar

from seapodym_xr.errors import InputError, suggestion

T = TypeVar("T")
_DIFFERENCE = 0.01


@dataclass(frozen=True)
class Parameter:
    """A model parameter.

    Parameters
    ----------
    value
        In ``units``.
    lower, upper
        The bounds between which a fit moves it.
    free
        Whether gradients include it and fits vary it.
    units, description, tag
        Labels. The tag is its name in a parfile.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.Parameter(0.3, 0, 2, free=True).upper
    2
    """

    value: float
    lower: float = -math.inf
    upper: float = math.inf
    _: KW_ONLY
    free: bool = False
    units: str = ""
    description: str = ""
    tag: str = ""
    _valid: tuple[float, float] = field(default=(-math.inf, math.inf), repr=False, compare=False)


@dataclass(frozen=True)
class Declaration:
    """What a parameter of a formulation means.

    Parameters
    ----------
    tag
        Its name in a parfile, or "". ``{}`` stands for a fishery or forage group.
    symbol, units, description
        As in the equations. A recipe's values are converted to these units.
    default
        Without one, a recipe must give a value.
    valid
        The range in which it has a meaning.

    Examples
    --------
    >>> from seapodym_xr.extend import Declaration
    >>> Declaration("", "M", "1/month", "natural mortality", default=0.1, valid=(0, 5)).default
    0.1
    """

    tag: str
    symbol: str
    units: str
    description: str
    default: float | None = None
    valid: tuple[float, float] = (-math.inf, math.inf)

    def create(self, value: float, member: str, lower: float, upper: float, free: bool) -> Parameter:
        tag = self.tag.format(member)
        if member and self.tag and "{}" not in self.tag:
            tag = f"{self.tag}/{member}"
        return Parameter(
            value, lower, upper, free=free, units=self.units, description=self.description, tag=tag, _valid=self.valid
        )


class UnknownParameterError(InputError, KeyError):
    """No parameter has this name or tag."""

    __str__ = InputError.__str__


class ByParameter(Mapping[str, T], Generic[T]):
    """A read-only mapping whose keys are parameter names. Parfile tags work as keys too."""

    def __init__(self, items: Mapping[str, T], tags: Mapping[str, str]) -> None:
        self._items = dict(items)
        self.tags = {name: tag for name, tag in tags.items() if tag and name in self._items}
        self._names = {tag: name for name, tag in self.tags.items()} | {name: name for name in self._items}

    def name_of(self, key: str) -> str:
        if key not in self._names:
            raise UnknownParameterError(f"There is no parameter {key!r} here.{suggestion(key, self._names)}")
        return self._names[key]

    def __getitem__(self, key: str) -> T:
        return self._items[self.name_of(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._items)


class ParameterSet(ByParameter[Parameter]):
    """All the parameters of an experiment."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        for name, parameter in parameters.items():
            if parameter.free and not parameter.lower < parameter.upper:
                raise InputError(f"{name} is free, so its lower bound must be below its upper bound.")
        super().__init__(parameters, {name: parameter.tag for name, parameter in parameters.items()})

    @property
    def free(self) -> list[str]:
        return [name for name, parameter in self.items() if parameter.free]

    def to_dataframe(self) -> Any:
        """The parameters as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each: its value, units, bounds, whether it is free, its parfile tag and its meaning.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_experiment("toy").parameters.to_dataframe().query("free")["value"].to_dict()
        {'sustainable_speed': 1.3, 'catchability/seine': 0.003}
        """
        import pandas as pd

        columns = ["value", "units", "lower", "upper", "free", "tag", "description"]
        rows = [[getattr(parameter, column) for column in columns] for parameter in self.values()]
        return pd.DataFrame(rows, pd.Index(list(self), name="parameter"), columns)

    def __repr__(self) -> str:
        table = self.to_dataframe().drop(columns="description")
        return str(table.to_string(float_format="{:.6g}".format, index_names=False))

    def _repr_html_(self) -> str:
        return str(self.to_dataframe().to_html(float_format="{:.6g}".format, classes="tex2jax_ignore", border=0))

    def values_with(self, overrides: Mapping[str, float] | None) -> dict[str, float]:
        """Every parameter's value, with some replaced."""
        if overrides is not None and not hasattr(overrides, "items"):
            raise InputError("Give parameter values as a mapping, such as {'MSS_species': 1.2} or fit.parameters.")
        given: dict[str, float] = {}
        for key, value in () if overrides is None else overrides.items():
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = math.nan
            if not math.isfinite(number):
                raise InputError(f"The value of {key} must be a finite number, not {value!r}.")
            if given.setdefault(self.name_of(key), number) != number:
                raise InputError(f"{key} is given two values, under its name and its parfile tag. Keep one.")
        return {name: parameter.value for name, parameter in self.items()} | given

    def changed(
        self, values: Mapping[str, float] | None, free: Iterable[str] | Mapping[str, tuple[float, float] | None] | None
    ) -> "ParameterSet":
        """A copy with other values, and with exactly the parameters in ``free`` free, if that is given."""
        new = {name: replace(self[name], value=value) for name, value in self.values_with(values).items()}
        if free is None:
            return ParameterSet(new)
        if not isinstance(free, Mapping):
            free = dict.fromkeys([free] if isinstance(free, str) else free)
        wishes: dict[str, Any] = dict(free)
        chosen = {self.name_of(key): bounds for key, bounds in wishes.items() if bounds is not False}
        for name, parameter in new.items():
            lower, upper = (None, None) if chosen.get(name) in (None, True) else chosen[name]
            new[name] = replace(
                parameter,
                free=name in chosen,
                lower=parameter.lower if lower is None else lower,
                upper=parameter.upper if upper is None else upper,
            )
        return ParameterSet(new)

    def warnings(self, overrides: Mapping[str, float] | None) -> list[str]:
        """A sentence for each new value that is impossible, or negative against its bounds.

        A finite difference may cross either limit.
        """
        found = []
        for name, value in self.values_with(overrides).items():
            old = self[name]
            least, most = old._valid
            if value != old.value and old.lower >= 0 and value < -_DIFFERENCE * min(old.upper, 1):
                bounds = f"[{old.lower:g}, {old.upper:g}]"
                found.append(f"{name} is set to {value:g}, but its bounds are {bounds}. Check its sign.")
            elif not least <= value <= most and abs(value - old.value) > _DIFFERENCE:
                message = f"{name} is set to {value:g}, but has a meaning only from {least:g} to {most:g}."
                if old.tag.startswith("a_oxy_habitat"):
                    message += " A parfile's positive a_oxy_habitat is its exponential."
                found.append(message)
        return found

    def outside_bounds(self) -> list[str]:
        """A sentence for each free parameter that a fit could not start from."""
        return [
            f"{p.tag or name} starts at {p.value:g}, outside its bounds [{p.lower:g}, {p.upper:g}]. "
            "Change the value or the bounds."
            for name, p in self.items()
            if p.free and not p.lower <= p.value <= p.upper
        ]

    def within_valid_ranges(self) -> tuple["ParameterSet", list[str]]:
        """With the bounds of free parameters cut to where they have a meaning, and a sentence for each given bound.

        One whose value is already outside that range keeps its bounds, since a fit must be able to start.
        """
        changed = dict(self)
        sentences = []
        for name in self.free:
            given = self[name]
            least, most = given._valid
            lower, upper = max(given.lower, least), min(given.upper, most)
            meaning = f"{given.tag or name} has a meaning only from {least:g} to {most:g}"
            if not (least <= given.value <= most and lower < upper):
                sentences.append(f"{meaning}, but is free from {given.value:g}. Check its value and bounds.")
                continue
            changed[name] = replace(given, lower=lower, upper=upper)
            if -math.inf < given.lower < lower or upper < given.upper < math.inf:
                sentences.append(
                    f"{meaning}, so its bounds [{given.lower:g}, {given.upper:g}] are narrowed to "
                    f"[{lower:g}, {upper:g}]."
                )
        return ParameterSet(changed), sentences
