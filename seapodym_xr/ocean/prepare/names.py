"""Find the variables that are wanted, by CF standard name or by the names of NEMO, CMIP6, Copernicus and others."""

from collections.abc import Mapping
from typing import NamedTuple

import xarray as xr

from seapodym_xr.errors import InputError, suggestion


class Known(NamedTuple):
    """What a variable may be called. Spaces separate the names."""

    standard_names: str
    names: str  # in lower case


CURRENTS = "eastward_current", "northward_current"
LAYERED = "temperature", *CURRENTS, "oxygen", "zooplankton"
STATIC = "bathymetry", "mask", "topography"
KNOWN = {
    "temperature": Known(
        "sea_water_potential_temperature sea_water_temperature sea_water_conservative_temperature",
        "thetao votemper temp theta t_an water_temp bigthetao",
    ),
    "eastward_current": Known("eastward_sea_water_velocity sea_water_x_velocity", "uo vozocrtx u uvel water_u"),
    "northward_current": Known("northward_sea_water_velocity sea_water_y_velocity", "vo vomecrty v vvel water_v"),
    "oxygen": Known(
        "mole_concentration_of_dissolved_molecular_oxygen_in_sea_water moles_of_oxygen_per_unit_mass_in_sea_water "
        "volume_fraction_of_oxygen_in_sea_water mass_concentration_of_oxygen_in_sea_water",
        "o2 o_an doxy dox",
    ),
    "primary_production": Known(
        "net_primary_mole_productivity_of_biomass_expressed_as_carbon_by_phytoplankton "
        "net_primary_productivity_of_biomass_expressed_as_carbon "
        "net_primary_production_of_biomass_expressed_as_carbon_per_unit_volume_in_sea_water "
        "tendency_of_mole_concentration_of_particulate_organic_matter_expressed_as_carbon_in_sea_water_due_to_net_"
        "primary_production",
        "intpp nppv npp pp tpp",
    ),
    "zooplankton": Known("mole_concentration_of_mesozooplankton_expressed_as_carbon_in_sea_water", "zmeso zoo2"),
    "chlorophyll": Known(
        "mass_concentration_of_chlorophyll_a_in_sea_water "
        "mass_concentration_of_phytoplankton_expressed_as_chlorophyll_in_sea_water",
        "chl chlos chlor_a chla",
    ),
    "euphotic_depth": Known("", "zeu heup"),
    "sst": Known("sea_surface_temperature", "tos sosstsst analysed_sst"),
    "bathymetry": Known(
        "sea_floor_depth_below_geoid sea_floor_depth_below_sea_surface sea_floor_depth_below_mean_sea_level "
        "height_above_mean_sea_level",
        "deptho bathy bathy_metry elevation rose",
    ),
    "forage_biomass": Known("", ""),
    "mask": Known("", ""),
    "topography": Known("", ""),
}
_WITH_LAYERS_ONLY = "mask", "topography"  # elsewhere these words mean other things


def check_keys(option: str, keys: Mapping[str, str] | list[str]) -> None:
    for key in keys:
        if key not in KNOWN:
            hint = suggestion(key, KNOWN) or f" Choose from {', '.join(KNOWN)}."
            raise InputError(f"{option}: {key!r} is not one of the variables that are prepared.{hint}")


def find(sources: Mapping[str, xr.Dataset], wanted: str, given: str | None) -> list[tuple[str, str]]:
    """(source, variable) for each file that holds a part of it."""
    known = KNOWN[wanted]
    every = [(source, str(name), field) for source, data in sources.items() for name, field in data.items()]
    if wanted in _WITH_LAYERS_ONLY and not given:
        every = [(source, name, field) for source, name, field in every if "layer" in sources[source].dims]
    if given:
        found = [(source, name) for source, name, _ in every if name == given]
        if not found:
            names = sorted({name for _, name, _ in every})
            raise InputError(
                f"No source has a variable {given!r}.{suggestion(given, names)} They have: {', '.join(names)}."
            )
        return found
    found = [(source, name) for source, name, _ in every if name.lower() == wanted]
    found = found or [
        (source, name)
        for source, name, field in every
        if field.attrs.get("standard_name") in known.standard_names.split() or name.lower() in known.names.split()
    ]
    by_usual_name = [(source, name) for source, name in found if name.lower() in known.names.split()]
    if len({name for _, name in by_usual_name}) == 1:  # thetao, say, and not bottomT
        return by_usual_name
    names = sorted({name for _, name in found})
    if len(names) > 1:
        raise InputError(
            f"{wanted} could be {' or '.join(names)}. "
            f"Say which, as names={{'{wanted}': '{names[0]}'}} or --name {wanted}={names[0]}."
        )
    return found
