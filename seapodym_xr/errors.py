"""Everything that the package raises or warns about on purpose."""

import math
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class SeapodymError(Exception):
    """Base of all errors that a user can put right.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> try:
    ...     sx.open_experiment("tiy")
    ... except sx.SeapodymError as error:
    ...     print(error)
    tiy is neither a file nor a shipped recipe. Did you mean 'toy'?
    """


class InputError(SeapodymError, ValueError):
    """A file or an argument is wrong. The message names the place and the fix.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy", threads=0)
    Traceback (most recent call last):
    seapodym_xr.errors.InputError: The number of threads must be at least 1, not 0.
    """


class UnsupportedError(InputError):
    """A parfile turns on an option that is not implemented.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> issubclass(sx.UnsupportedError, sx.InputError)
    True
    """


class LawError(SeapodymError):
    """A law cannot be compiled.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy").with_law("natural_mortality", lambda lenght: 1 / lenght)
    Traceback (most recent call last):
    seapodym_xr.errors.LawError: ... Did you mean 'length'...
    """


class UnstableError(SeapodymError, ArithmeticError):
    """The run blew up, or its cost or gradient is not finite, so it has no result.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy").with_law("natural_mortality", lambda length: -1e4 * length).cost()
    Traceback (most recent call last):
    seapodym_xr.errors.UnstableError: ...
    """

    def __init__(self, message: str, severity: float = math.inf) -> None:
        super().__init__(message)
        self.severity = severity  # the negative share of a cohort, where that is the trouble


class OutputError(SeapodymError):
    """A result cannot be written where it was asked for.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_experiment("toy").to_recipe("toy.txt")
    Traceback (most recent call last):
    seapodym_xr.errors.OutputError: toy.txt: a recipe's name must end in .toml.
    """


class SeapodymWarning(UserWarning):
    """Base of all warnings.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=sx.SeapodymWarning):
    ...     experiment = sx.open_experiment("toy")  # stops at anything doubtful
    """


class NegativeDensityWarning(SeapodymWarning):
    """Transport left some densities below zero.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=sx.NegativeDensityWarning):
    ...     run = sx.open_experiment("toy").simulate()  # stops if any are
    """


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or nothing."""
    names = list(known)
    near = [name for name in names if name.lower() == str(wrong).lower()] or get_close_matches(str(wrong), names, n=3)
    return f" Did you mean {' or '.join(map(repr, near))}?" if near else ""


def warn_of(messages: Iterable[str]) -> None:
    """Warn, as from the caller's caller."""
    for message in messages:
        warnings.warn(message, SeapodymWarning, stacklevel=3)
