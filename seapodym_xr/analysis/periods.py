"""Periods as users give them: a first and a last month."""

from collections.abc import Sequence

from seapodym_xr.errors import InputError
from seapodym_xr.grid import month_number

Period = Sequence[str]


def months_of(period: Period) -> tuple[float, float]:
    """Its start and its end, in months since the start of year 0."""
    if isinstance(period, str) or len(period) != 2 or month_number(period[1]) < month_number(period[0]):
        raise InputError(f'{period!r} is not a period. Give its first and last month, as ("1980-01", "1990-12").')
    return float(month_number(period[0])), month_number(period[1]) + 1.0
