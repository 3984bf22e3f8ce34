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
_ELEMENT = re.compile(r"(?:(?<=mol)|(?<=mole)|(?<=g)(?<![Dd]eg))[ _-]?\(?(O2|oxygen|C|N|Chl(?:[ -]?a)?|CHL)\b\)?")
_SPELLINGS: dict[str, Any] = {
    r"(?i)^deg\w*\.?[ _]?(c|k)\w*$": r"deg\1",
    "_per_": "/",
    r"(?i)\b(ml|millilit(er|re)s?)\b": "mL",
    r"\bl\b": "L",
    r"(?i)\b(centi)?met(er|re)s?\b": lambda found: "cm" if found[1] else "m",
}


def _first_that_fits(units: str, choices: dict[str, float]) -> tuple[float, float] | None:
    for wanted, factor in choices.items():
        try:
            scale, offset = converter(units, wanted)
        except InputError:
            continue
        return scale * factor, offset
    return None


def _element(field: xr.DataArray, units: str) -> str:
    about = " ".join(str(field.attrs.get(key, "")) for key in ("standard_name", "long_name")).lower()
    if (found := _ELEMENT.search(units)) and found[1] in GRAMS_PER_MOLE:
        return found[1]
    if "nitrogen" in about:
        return "N"
    if "carbon" in about or str(field.name).lower() in (
        "primary_production",
        "intpp",
        "nppv",
        "npp",
        "zooplankton",
        "zmeso",
    ):
        return "C"
    raise InputError(
        f"its units, {units!r}, do not say whether it is carbon or nitrogen. Give them as, say, 'mmol C m-2 day-1'."
    )


def _conversion(field: xr.DataArray, wanted: str, units: str) -> tuple[float, float]:
    require_substance(wanted, units, field.attrs)
    plain = _ELEMENT.sub("", units := unicodedata.normalize("NFKC", units)).replace("μ", "u")
    plain = plain.lower() if plain.isupper() and len(plain) > 1 else plain
    for pattern, spelling in _SPELLINGS.items():
        plain = re.sub(pattern, spelling, plain)
    choices = {LIMITS[wanted][2]: 1.0}
    if wanted == "oxygen":
        choices = {
            "umol/L": 1 / OXYGEN_PER_ML,
            "umol/kg": SEAWATER / OXYGEN_PER_ML,
            "mg/L": 1000 / 31.998 / OXYGEN_PER_ML,
        }
        choices |= {"mL/L": 1} if "L" in plain else {}  # a bare 1 or % would also pass for a share of the volume
    if wanted in ("primary_production", "zooplankton"):
        element, metres = _element(field, units), 3 if "depth" in field.dims else 2
        carbon = CARBON_PER_NITROGEN if element == "N" else 1
        per = f"m^{metres}/day" if wanted == "primary_production" else "m^3"
        choices = {f"mmol/{per}": carbon, f"mg/{per}": carbon / GRAMS_PER_MOLE[element]}
    if not (found := _first_that_fits(plain, choices)):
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
    return bool(
        to_the_floor.mean() > (0.01 if wanted == "oxygen" or is_lone_map else 0)
        or (wanted != "oxygen" and zero.mean() > 0.01)
    )


def _checked(
    block: Any,
    wanted: str,
    label: str,
    scale: float,
    offset: float,
    land_value: float | None,
    steps: Any,
    has_depth: bool,
    block_info: Any = None,
) -> Any:
    values, fills = block.astype(float), [fill for fill in _FILLS if wanted != "bathymetry" or abs(fill) > 12_000]
    values[
        (abs(values) > 1e9) | np.isin(block, np.array(fills, "f4")) | np.isin(block, fills) | (values == land_value)
    ] = np.nan
    if wanted in ("temperature", "sst", "oxygen") and _has_land_as_zero(values, wanted, has_depth):
        raise InputError(
            f"{label}: patches of it are exactly 0. If that marks land, give land_value=0 (--land-value 0)."
        )
    values, (least, most, units) = values * scale + offset, LIMITS[wanted]
    for i, step in enumerate(values if steps is not None else [values]):
        known = step[~np.isnan(step)]
        if known.size and (known.min() < least or known.max() > most or known.max() < _LEAST_PEAK.get(wanted, -np.inf)):
            when = "" if steps is None else f" in {str(steps[block_info[0]['array-location'][0][0] + i])[:10]}"
            raise InputError(
                f"{label}: its values{when} come to {known.min():.4g} to {known.max():.4g} {units}, which no ocean "
                "has. Check its packing, its fill value, and its units, which can be overridden (--units)."
            )
    return values.clip(0) if wanted in ("oxygen", "primary_production", "chlorophyll", "zooplankton") else values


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
    count = int(np.clip(BLOCK_BYTES // (8 * field.size / field.sizes[axis]), 1, 12)) if axis else -1
    field = field.chunk({name: count if name == axis else -1 for name in field.dims})
    marks_land = (
        wanted in ("temperature", "sst", "oxygen", "eastward_current", "northward_current", "euphotic_depth")
        or land_value
    )
    scale, offset = _conversion(field, wanted, str(units))
    options: dict[str, Any] = {
        "wanted": wanted,
        "label": label,
        "has_depth": "depth" in field.dims or "layer" in field.dims,
        "scale": scale,
        "offset": offset,
        "land_value": land_value if marks_land else None,
    }
    steps = [str(step) for step in field[axis].to_numpy()] if axis else None
    return field.copy(data=field.data.map_blocks(partial(_checked, steps=steps, **options), meta=np.empty(0)))
