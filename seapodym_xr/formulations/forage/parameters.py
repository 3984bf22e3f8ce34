"""The parameters of the forage model, and the sets of values that are in use."""

from collections.abc import Mapping
from math import inf

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.parameters import Declaration, ParameterSet

# Each group's layers by day and by night.
GROUPS = {"epi": (0, 0), "meso": (1, 1), "mmeso": (1, 0), "bathy": (2, 2), "mbathy": (2, 1), "hmbathy": (2, 0)}

DECLARED = {
    "recruitment_age": Declaration("Tr_max", "tr0", "day", "age at recruitment at 0 degrees", 527, (1, 5000)),
    "recruitment_warming": Declaration("", "gr", "1/delta_degC", "rate at which that falls with warmth", 0.125, (0, 1)),
    "life_span": Declaration("inv_lambda_max", "tm0", "day", "1/mortality at 0 degrees", 2109, (1, inf)),
    "mortality_warming": Declaration(
        "", "gm", "1/delta_degC", "rate at which mortality rises with warmth", 0.125, (0, 1)
    ),
    "energy_transfer": Declaration("E", "E", "1", "share of primary production that reaches forage", 0.0042, (0, 1)),
    "carbon_to_wet_weight": Declaration("c_pp", "cw", "g/mmol", "wet weight per unit of carbon", 0.0948, (0, inf)),
    "diffusivity": Declaration("", "D", "m^2/s", "horizontal diffusivity", 0, (0, 1e5)),
    "twilight_angle": Declaration("", "p", "degree", "depth of the sun below the horizon at dusk", 0, (0, 18)),
}
SHARE = Declaration("source_frg/{}", "En", "1", "the group's share of the transfer", None, (0, 1))


def _shares(*values: float) -> dict[str, float]:
    return {f"share/{name}": value for name, value in zip(GROUPS, values, strict=True)}


_SPC_SHARES = _shares(0.08, 0.17, 0.08, 0.56, 0.07, 0.04)
PRESETS: dict[str, dict[str, float]] = {
    "micronekton": _shares(0.17, 0.10, 0.22, 0.18, 0.13, 0.20),
    "albacore": {"energy_transfer": 0.0036972, "diffusivity": 1985, **_SPC_SHARES},
    "skipjack": {
        **{"recruitment_age": 450, "recruitment_warming": 0.1, "life_span": 1825, "mortality_warming": 0.1},
        **{"energy_transfer": 0.00316, "diffusivity": 397, **_SPC_SHARES},
    },
    "zooplankton": {  # one surface group, in grams of carbon
        **{"recruitment_age": 10.38, "recruitment_warming": 0.11, "life_span": 150, "mortality_warming": 0.15},
        **{"energy_transfer": 0.1668, "carbon_to_wet_weight": 0.012011, "diffusivity": 500, "share/epi": 1},
    },
}


def forage_values(preset: str, overrides: Mapping[str, float] | None) -> dict[str, float]:
    if preset not in PRESETS:
        raise InputError(
            f"There is no preset {preset!r}.{suggestion(preset, PRESETS)} There are: {', '.join(PRESETS)}."
        )
    own = {name: (declared, "") for name, declared in DECLARED.items()}
    own |= {name: (SHARE, name.removeprefix("share/")) for name in PRESETS[preset] if name not in own}
    parameters = ParameterSet(
        {
            name: item.create(PRESETS[preset].get(name, item.default or 0), member, *item.valid, False)
            for name, (item, member) in own.items()
        }
    )
    values = parameters.values_with(overrides)
    for name, parameter in parameters.items():
        if not parameter.lower <= values[name] <= parameter.upper:
            raise InputError(
                f"{name} is {values[name]:g}. It must lie from {parameter.lower:g} to {parameter.upper:g}."
            )
    if (total := sum(value for name, value in values.items() if name.startswith("share/"))) > 1.001:
        raise InputError(f"The groups' shares add up to {total:g}, which is more than all. Lower another.")
    return values
