"""Join laws up by name: each argument of a law is an input or the result of the law of that name."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from seapodym_xr.errors import LawError, suggestion

Law = Callable[..., Any]


def by_name(*laws: Law) -> dict[str, Law]:
    """The laws, keyed by their functions' names."""
    return {law.__name__: law for law in laws}


class Quantities:
    """Evaluates laws on demand, each once. An input hides a law of the same name."""

    def __init__(self, laws: Mapping[str, Law], inputs: Mapping[str, Any]) -> None:
        self._laws = laws
        self._values = dict(inputs)
        self._in_progress: list[str] = []  # the laws that wait for an argument, outermost first
        self.evaluated: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            self._values[name] = self._evaluate(name)
            self.evaluated.add(name)
        return self._values[name]

    def _evaluate(self, name: str) -> Any:
        """Call the law of this name, after those that it takes as arguments."""
        if name in self._in_progress:
            circle = " -> ".join([*self._in_progress[self._in_progress.index(name) :], name])
            raise LawError(f"These laws depend on each other in a circle: {circle}.")
        if name not in self._laws:
            asker = f"The law {self._in_progress[-1]!r} takes {name!r}, which" if self._in_progress else repr(name)
            hint = suggestion(name, [*self._laws, *self._values]) or " Declare it as a new parameter, or correct it."
            raise LawError(f"{asker} is not a parameter, an input or a law.{hint}")
        law = self._laws[name]
        self._in_progress.append(name)
        try:
            arguments = self._arguments(law)
        finally:
            self._in_progress.pop()
        try:
            result = law(**arguments)
        except (LawError, TypeError, AttributeError, IndexError, ValueError) as error:
            raise LawError(f"In the law {name!r}: {error}") from error
        if result is None:
            raise LawError(f"The law {name!r} returns nothing. End it with a return statement.")
        return result

    def _arguments(self, law: Law) -> dict[str, Any]:
        """The values of a law's arguments. One with a default keeps it, unless an input or a law has its name."""
        bound = law.keywords if isinstance(law, partial) else {}
        arguments = {}
        for name, declared in inspect.signature(law).parameters.items():
            is_required = declared.default is declared.empty
            is_available = name in self._values or name in self._laws
            if name not in bound and (is_required or is_available):
                arguments[name] = self[name]
        return arguments
