"""Join laws up by name: each argument of a law is an input or the result of the law of that name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import cloudpickle

from seapodym_xr.errors import LawError, suggestion

Law = Callable[..., Any]


def by_name(*laws: Law) -> dict[str, Law]:
    return {law.__name__: law for law in laws}


def frozen(law: Law) -> Law:
    """A copy that keeps the present values of the variables around it, so that every trace of it is the same."""
    if not callable(law):
        raise LawError(f"A law is a function, not {law!r}.")
    try:
        copy: Law = cloudpickle.loads(cloudpickle.dumps(law))
    except Exception as error:
        raise LawError(
            f"The law refers to something that cannot be copied ({error}). Use only numbers and functions."
        ) from error
    return copy


class Quantities:
    """Evaluates laws on demand, each once. An input hides a law of the same name."""

    def __init__(self, laws: Mapping[str, Law], inputs: Mapping[str, Any]) -> None:
        self._laws = laws
        self._values = dict(inputs)
        self._open: list[str] = []
        self.evaluated: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._evaluate(name)
            self.evaluated.add(name)
        return self._values[name]

    def _evaluate(self, name: str) -> Any:
        if name in self._open:
            circle = " -> ".join([*self._open[self._open.index(name) :], name])
            raise LawError(f"These laws depend on each other in a circle: {circle}.")
        if name not in self._laws:
            asker = f"The law {self._open[-1]!r} takes {name!r}, which" if self._open else repr(name)
            hint = suggestion(name, [*self._laws, *self._values]) or " Declare it as a new parameter, or correct it."
            raise LawError(f"{asker} is not a parameter, an input or a law.{hint}")
        self._open.append(name)
        try:
            arguments = {
                argument: self[argument]
                for argument, declared in inspect.signature(self._laws[name]).parameters.items()
                if declared.default is declared.empty or argument in self._values or argument in self._laws
            }
        finally:
            self._open.pop()
        try:
            result = self._laws[name](**arguments)
        except (LawError, TypeError, AttributeError, IndexError, ValueError) as error:
            raise LawError(f"In the law {name!r}: {error}") from error
        if result is None:
            raise LawError(f"The law {name!r} returns nothing. End it with a return statement.")
        return result
