"""Everything that the package raises or warns about on purpose."""

import math
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class SeapodymError(Exception):
    """Base of all errors that a user can put right."""


class InputError(SeapodymError, ValueError):
    """A file or an argument is wrong. The message names the place and the fix."""


class UnsupportedError(InputError):
    """A parfile turns on an option that is not implemented."""


class LawError(SeapodymError):
    """A law cannot be compiled."""


class UnstableError(SeapodymError, ArithmeticError):
    """The run blew up, or its cost or gradient is not finite, so it has no result."""

    def __init__(self, message: str, severity: float = math.inf) -> None:
        super().__init__(message)
        self.severity = severity  # the negative share of a cohort, where that is the trouble


class OutputError(SeapodymError):
    """A result cannot be written where it was asked for."""


class SeapodymWarning(UserWarning):
    """Base of all warnings."""


class NegativeDensityWarning(SeapodymWarning):
    """Transport left some densities below zero."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or nothing."""
    names = list(known)
    near = [name for name in names if name.lower() == str(wrong).lower()] or get_close_matches(str(wrong), names, n=3)
    return f" Did you mean {' or '.join(map(repr, near))}?" if near else ""


def warn_of(messages: Iterable[str]) -> None:
    """Warn, as from the caller's caller."""
    for message in messages:
        warnings.warn(message, SeapodymWarning, stacklevel=3)
