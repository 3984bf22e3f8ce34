"""Units, as people write them in recipes and CF attributes. A month is 30 days, and in a recipe a year is 360."""

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from seapodym_xr.errors import InputError

_DEFINITIONS = (
    "month = 30 * day",
    "year = 360 * day",
    "real_year = 365.25 * day",
    "body_length = []",
    "effort = []",
    "fish = []",
)
_SPELLINGS = {
    r"(?i)^(deg(rees?)?[_ ]?c(elsius)?|°c|celsius|c)$": "degC",
    r"(?i)^(deg(rees?)?[_ ]?k|kelvin)$": "K",
    r"\b(mmol|g) ?(C|WW)\b": r"\1",  # production is carbon, and forage wet weight
    r"(?<=[A-Za-z])\^?(-?\d)\b": r"**\1",
    r"(?<=[A-Za-z\d])\.(?=[A-Za-z])": " ",
    r"^(/|per )": "1/",
}
_SAFE = re.compile(r"(1|[A-Za-z_µ]+(\*\*-?\d)?)( ?[ */] ?[A-Za-z_µ]+(\*\*-?\d)?){0,5}")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\s*(.*?)\s*")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore", non_int_type=Fraction)  # so 30 days are 1 month
    for definition in _DEFINITIONS:
        registry.define(definition)
    registry._build_cache()  # the redefined month and year
    return registry


def _pint_spelling(units: str) -> str:
    units = units.strip()
    for pattern, replacement in _SPELLINGS.items():
        units = re.sub(pattern, replacement, units)
    return units


def _exact_conversion(given: str, wanted: str) -> tuple[Fraction, Fraction]:
    """(scale, offset), free of rounding."""
    source = _pint_spelling(str(given))
    target = _pint_spelling(wanted)
    if source == target or (target == "delta_degC" and source == "degC"):
        return Fraction(1), Fraction(0)
    problem = InputError(f"the units {given!r} cannot be converted to {wanted.replace('delta_', '')}. Use those.")
    if not _SAFE.fullmatch(source):
        raise problem
    import pint

    try:
        offset = Fraction(_registry().Quantity(Fraction(0), source).to(target).magnitude)
        one = Fraction(_registry().Quantity(Fraction(1), source).to(target).magnitude)
    except (pint.PintError, ValueError) as error:
        raise problem from error
    return one - offset, offset


def converter(given: str, wanted: str) -> tuple[float, float]:
    """(scale, offset) that turn values in the given units into the wanted ones. A year is 365.25 days."""
    scale, offset = _exact_conversion(re.sub(r"\b(yr|a|(julian_)?years?)\b", "real_year", str(given)), wanted)
    return float(scale), float(offset)


def require_substance(name: str, units: str, attributes: Mapping[Any, Any]) -> None:
    """Forage is wet weight, and plankton is not. Both can be in grams, so their units alone would convert."""
    about = " ".join(str(attributes.get(key, "")) for key in ("standard_name", "long_name")).lower()
    is_wet = bool(re.search(r"(?i)ww\b", units))
    is_element = re.search(r"g[ _-]?\(?[CN]\b", units) or re.search("carbon|nitrogen|dry", about)
    if name == "forage_biomass" and is_element and not is_wet:
        raise InputError(
            f"it is in {units} of carbon, nitrogen or dry weight, by its units or long name, and must be wet weight. "
            "Convert it, and give its units as 'g WW m-2'."
        )
    if name in ("primary_production", "zooplankton") and is_wet:
        raise InputError(f"its units, {units!r}, are of wet weight. Convert it to carbon.")


def in_units(value: float | str, units: str) -> float:
    """A number, which is taken to be in these units, or a text such as "30.5 degC"."""
    if not isinstance(value, str):
        return float(value)
    match = _QUANTITY.fullmatch(value) if len(value) <= 200 else None
    if not match:
        raise InputError(f'{value[:60]!r} is not a number with units. Write a number, or a text such as "2 {units}".')
    scale, offset = _exact_conversion(match[2] or units, units)
    return float(Fraction(match[1]) * scale + offset)
