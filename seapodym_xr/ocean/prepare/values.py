"""A variable's values in the model's units, with gaps as NaN, checked block by block as they are read."""

import re
import unicodedata
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.constants import OXYGEN_PER_ML
from seapodym_xr.errors import InputError
from seapodym_xr.io.units import converter, require_substance
from seapodym_xr.ocean.packed import PLAUSIBLE

SEAWATER = 1.025  # kg/L
CARBON_PER_NITROGEN = 106 / 16  # moles (Redfield)
GRAMS_PER_MOLE = {"C": 12.011, "N": 14.007}
BLOCK_BYTES = 32e6

LIMITS = PLAUSIBLE | {
    "oxygen": (-2, 20, "mL/L"),
    "primary_production": (-50, 1e4, "mmol/m^2/day"),
    "zooplankton": (-1, 1000, "mmol/m^3"),
    "chlorophyll": (-1, 1000, "mg/m^3"),
    "bathymetry": (-12_000, 12_000, "m"),
    "mask": (0, 1000, "1"),
    "topography": (0, 1, "1"),
}
# Some value must be at least this large. If none is, the numbers are in smaller units than they claim.
_LEAST_PEAK = {"oxygen": 1, "primary_production": 1e-3, "chlorophyll": 1e-3}
_FILLS = -999, -999.9, -9999, -32767, -32768, 32767, 99999, -99999
_CARBON_NAMES = "primary_production", "intpp", "nppv", "npp", "zooplankton", "zmeso"
_NEVER_NEGATIVE = "oxygen", "primary_production", "chlorophyll", "zooplankton"
_ZERO_IS_SUSPECT = "temperature", "sst", "oxygen"
_ZERO_CAN_BE_LAND = *_ZERO_IS_SUSPECT, "eastward_current", "northward_current", "euphotic_depth"
_ELEMENT = re.compile(r"(?:(?<=mol)|(?<=mole)|(?<=g)(?<![Dd]eg))[ _-]?\(?(O2|oxygen|C|N|Chl(?:[ -]?a)?|CHL)\b\)?")
_SPELLINGS: dict[str, Any] = {
    r"(?i)^deg\w*\.?[ _]?(c|k)\w*$": r"deg\1",
    "_per_": "/",
    r"(?i)\b(ml|millilit(er|re)s?)\b": "mL",
    r"\bl\b": "L",
    r"(?i)\b(centi)?met(er|re)s?\b": lambda found: "cm" if found[1] else "m",
}


def _first_that_fits(units: str, choices: dict[str, float]) -> tuple[float, float] | None:
    """(scale, offset), through the first of the choices that the units can be converted to."""
    for wanted, factor in choices.items():
        try:
            scale, offset = converter(units, wanted)
        except InputError:
            continue
        return scale * factor, offset
    return None


def _element(field: xr.DataArray, units: str) -> str:
    """C or N: what an amount of plankton is measured in."""
    about = " ".join(str(field.attrs.get(key, "")) for key in ("standard_name", "long_name")).lower()
    found = _ELEMENT.search(units)
    if found and found[1] in GRAMS_PER_MOLE:
        return found[1]
    if "nitrogen" in about:
        return "N"
    if "carbon" in about or str(field.name).lower() in _CARBON_NAMES:
        return "C"
    raise InputError(
        f"its units, {units!r}, do not say whether it is carbon or nitrogen. Give them as, say, 'mmol C m-2 day-1'."
    )


def _plain_spelling(units: str) -> str:
    """Without the name of an element, and as the unit converter spells it."""
    plain = _ELEMENT.sub("", units).replace("μ", "u")
    if plain.isupper() and len(plain) > 1:
        plain = plain.lower()
    for pattern, spelling in _SPELLINGS.items():
        plain = re.sub(pattern, spelling, plain)
    return plain


def _accepted_units(field: xr.DataArray, wanted: str, units: str) -> dict[str, float]:
    """Units that the variable can come in, each with its size in the model's units."""
    if wanted == "oxygen":
        choices = {
            "umol/L": 1 / OXYGEN_PER_ML,
            "umol/kg": SEAWATER / OXYGEN_PER_ML,
            "mg/L": 1000 / 31.998 / OXYGEN_PER_ML,
        }
        if "L" in _plain_spelling(units):  # a bare 1 or % would also pass for a share of the volume
            choices["mL/L"] = 1
        return choices
    if wanted in ("primary_production", "zooplankton"):
        element = _element(field, units)
        carbon = CARBON_PER_NITROGEN if element == "N" else 1
        per = "m^3"
        if wanted == "primary_production":
            per = "m^3/day" if "depth" in field.dims else "m^2/day"
        return {f"mmol/{per}": carbon, f"mg/{per}": carbon / GRAMS_PER_MOLE[element]}
    return {LIMITS[wanted][2]: 1.0}


def _conversion(field: xr.DataArray, wanted: str, units: str) -> tuple[float, float]:
    """(scale, offset) to the model's units."""
    require_substance(wanted, units, field.attrs)
    units = unicodedata.normalize("NFKC", units)
    choices = _accepted_units(field, wanted, units)
    found = _first_that_fits(_plain_spelling(units), choices)
    if not found:
        raise InputError(
            f"its units are {units!r}, which cannot be converted to {next(iter(choices))}. "
            "If they are wrong, give the right ones with units (--units)."
        )
    return found


def _has_land_as_zero(values: Any, wanted: str, has_depth: bool) -> bool:
    """Real zeros are scattered, or for oxygen lie in mid-water. Land is zero at every step, from some level down."""
    zero = values == 0
    always = zero.all(axis=0) if values.ndim > 2 + has_depth else zero
    to_the_floor = always[-1] & always[-2] if has_depth else always
    is_lone_map = not has_depth and zero.size == always.size
    allowed_share = 0.01 if wanted == "oxygen" or is_lone_map else 0
    has_many_zeros = wanted != "oxygen" and zero.mean() > 0.01
    return bool(to_the_floor.mean() > allowed_share or has_many_zeros)


def _with_gaps_as_nan(block: Any, wanted: str, land_value: float | None) -> Any:
    """In double precision. The usual fill values are gaps even if the file does not declare them."""
    fills = [fill for fill in _FILLS if wanted != "bathymetry" or abs(fill) > 12_000]
    is_fill = np.isin(block, np.array(fills, "f4")) | np.isin(block, fills)
    values = block.astype(float)
    values[is_fill | (abs(values) > 1e9) | (values == land_value)] = np.nan
    return values


def _require_plausible(values: Any, wanted: str, label: str, date: str | None) -> None:
    least, most, units = LIMITS[wanted]
    known = values[~np.isnan(values)]
    if known.size and (known.min() < least or known.max() > most or known.max() < _LEAST_PEAK.get(wanted, -np.inf)):
        when = "" if date is None else f" in {date[:10]}"
        raise InputError(
            f"{label}: its values{when} come to {known.min():.4g} to {known.max():.4g} {units}, which no ocean "
            "has. Check its packing, its fill value, and its units, which can be overridden (--units)."
        )


def _checked(
    block: Any,
    wanted: str,
    label: str,
    scale: float,
    offset: float,
    land_value: float | None,
    dates: list[str] | None,
    has_depth: bool,
    block_info: Any = None,
) -> Any:
    """One block in the model's units. ``dates`` are those of the whole field, and Dask gives ``block_info``."""
    values = _with_gaps_as_nan(block, wanted, land_value)
    if wanted in _ZERO_IS_SUSPECT and _has_land_as_zero(values, wanted, has_depth):
        raise InputError(
            f"{label}: patches of it are exactly 0. If that marks land, give land_value=0 (--land-value 0)."
        )
    values = values * scale + offset
    if dates is None:
        _require_plausible(values, wanted, label, None)
    else:
        start, stop = block_info[0]["array-location"][0]
        for step, date in zip(values, dates[start:stop], strict=True):
            _require_plausible(step, wanted, label, date)
    return values.clip(0) if wanted in _NEVER_NEGATIVE else values


def in_model_units(
    field: xr.DataArray, wanted: str, label: str, units: str | None, land_value: float | None
) -> xr.DataArray:
    """Lazy, in chunks of whole steps. Production by depth stays per cubic metre."""
    units = units or field.attrs.get("units", "1" if wanted in ("mask", "topography") else None)
    if units is None:
        raise InputError(
            f"it has no units. Give them, as units={{'{wanted}': '{LIMITS[wanted][2]}'}} or --units {wanted}=..."
        )
    axis = next((name for name in ("time", "month") if name in field.dims), None)
    chunks = dict.fromkeys(field.dims, -1)
    dates = None
    if axis:
        step_bytes = 8 * field.size / field.sizes[axis]
        chunks[axis] = int(np.clip(BLOCK_BYTES // step_bytes, 1, 12))
        dates = [str(date) for date in field[axis].to_numpy()]
    field = field.chunk(chunks)
    if land_value == 0 and wanted not in _ZERO_CAN_BE_LAND:
        land_value = None
    scale, offset = _conversion(field, wanted, str(units))
    check = partial(
        _checked,
        wanted=wanted,
        label=label,
        scale=scale,
        offset=offset,
        land_value=land_value,
        dates=dates,
        has_depth="depth" in field.dims or "layer" in field.dims,
    )
    return field.copy(data=field.data.map_blocks(check, meta=np.empty(0)))
