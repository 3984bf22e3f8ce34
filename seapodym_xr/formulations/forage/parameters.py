"""The parameters of the forage model, and the sets of values that are in use."""

from collections.abc import Mapping
from math import inf
from typing import Any

from seapodym_xr.constants import SECONDS_PER_DAY
from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.grid import USUAL_FORAGE
from seapodym_xr.io.units import in_units
from seapodym_xr.parameters import Declaration, ParameterSet

DECLARED = {
    "recruitment_age": Declaration(
        "Tr_max", "tr0", "day", "age at recruitment at 0 degrees", default=527, valid=(1, 5000)
    ),
    "recruitment_warming": Declaration(
        "", "gr", "1/delta_degC", "rate at which that falls with warmth", default=0.125, valid=(0, 1)
    ),
    "life_span": Declaration("inv_lambda_max", "tm0", "day", "1/mortality at 0 degrees", default=2109, valid=(1, inf)),
    "mortality_warming": Declaration(
        "", "gm", "1/delta_degC", "rate at which mortality rises with warmth", default=0.125, valid=(0, 1)
    ),
    "energy_transfer": Declaration(
        "E", "E", "1", "share of primary production that reaches forage", default=0.0042, valid=(0, 1)
    ),
    "carbon_to_wet_weight": Declaration(
        "c_pp", "cw", "g/mmol", "wet weight per unit of carbon", default=0.0948, valid=(0, inf)
    ),
    "diffusivity": Declaration("", "D", "m^2/s", "horizontal diffusivity", default=0, valid=(0, 1e5)),
    "max_production": Declaration(
        "max_NPP", "Pmax", "mmol/m^2/day", "most primary production that counts", default=1e4, valid=(0, inf)
    ),
    "twilight_angle": Declaration(
        "", "p", "degree", "depth of the sun below the horizon at dusk", default=0, valid=(0, 18)
    ),
}
SHARE = Declaration("source_frg/{}", "En", "1", "the group's share of the transfer", valid=(0, 1))


def _shares(*values: float) -> dict[str, float]:
    """Name the groups' shares, which are given in the order of `USUAL_FORAGE`."""
    return {f"share/{name}": value for name, value in zip(USUAL_FORAGE, values, strict=True)}


_USUAL_SHARES = _shares(0.17, 0.10, 0.22, 0.18, 0.13, 0.20)
_SPC_SHARES = _shares(0.08, 0.17, 0.08, 0.56, 0.07, 0.04)
PRESETS: dict[str, dict[str, float]] = {
    "micronekton": _USUAL_SHARES,
    "manual": {  # user manual 2.0, appendix A.2
        "recruitment_age": 450,
        "recruitment_warming": 0.1,
        "life_span": 1825,
        "mortality_warming": 0.1,
        "energy_transfer": 0.00316,
        "diffusivity": 250 * 1852**2 / SECONDS_PER_DAY,  # 250 nmi2 a day
        "max_production": 200,
        **_USUAL_SHARES,
    },
    "albacore": {"energy_transfer": 0.0036972, "diffusivity": 1985, **_SPC_SHARES},
    "skipjack": {
        "recruitment_age": 450,
        "recruitment_warming": 0.1,
        "life_span": 1825,
        "mortality_warming": 0.1,
        "energy_transfer": 0.00316,
        "diffusivity": 397,
        **_SPC_SHARES,
    },
    "zooplankton": {  # one surface group, in grams of carbon
        "recruitment_age": 10.38,
        "recruitment_warming": 0.11,
        "life_span": 150,
        "mortality_warming": 0.15,
        "energy_transfer": 0.1668,
        "carbon_to_wet_weight": 0.012011,
        "diffusivity": 500,
        "share/epi": 1,
    },
}


def _in_its_units(value: Any, name: str, parameters: ParameterSet) -> Any:
    if not isinstance(value, str):
        return value
    units = parameters[name].units
    try:
        return in_units(value, units)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def forage_values(preset: str, overrides: Mapping[str, Any] | None) -> dict[str, float]:
    """The parameter values of a preset, with any overrides, which may be texts with units.

    Raises InputError if the preset or a name is unknown, a value is out of range, or the shares add up to more than 1.
    """
    if preset not in PRESETS:
        raise InputError(
            f"There is no preset {preset!r}.{suggestion(preset, PRESETS)} There are: {', '.join(PRESETS)}."
        )
    preset_values = PRESETS[preset]
    created = {}
    for name, declared in DECLARED.items():
        value = preset_values.get(name, declared.default or 0)
        created[name] = declared.create(value, "", *declared.valid, free=False)
    for name, value in preset_values.items():
        if name not in DECLARED:
            created[name] = SHARE.create(value, name.removeprefix("share/"), *SHARE.valid, free=False)
    parameters = ParameterSet(created)

    if isinstance(overrides, Mapping):
        overrides = {key: _in_its_units(value, key, parameters) for key, value in overrides.items()}
    values = parameters.values_with(overrides)
    for name, parameter in parameters.items():
        if not parameter.lower <= values[name] <= parameter.upper:
            raise InputError(
                f"{name} is {values[name]:g}. It must lie from {parameter.lower:g} to {parameter.upper:g}."
            )
    total_share = sum(value for name, value in values.items() if name.startswith("share/"))
    if total_share > 1.001:
        raise InputError(f"The groups' shares add up to {total_share:g}, which is more than all. Lower another.")
    return values
