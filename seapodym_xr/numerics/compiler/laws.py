"""Join laws up by name: each argument of a law is an input or the result of the law of that name."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from seapodym_xr.errors import LawError, suggestion

Law = Callable[..., Any]


def by_name(*laws: Law) -> dict[str, Law]:
    return {law.__name__: law for law in laws}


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
        bound = law.keywords if isinstance(law := self._laws[name], partial) else {}
        try:
            arguments = {
                argument: self[argument]
                for argument, declared in inspect.signature(law).parameters.items()
                if argument not in bound
                and (declared.default is declared.empty or argument in self._values or argument in self._laws)
            }
        finally:
            self._open.pop()
        try:
            result = law(**arguments)
        except (LawError, TypeError, AttributeError, IndexError, ValueError) as error:
            raise LawError(f"In the law {name!r}: {error}") from error
        if result is None:
            raise LawError(f"The law {name!r} returns nothing. End it with a return statement.")
        return result
