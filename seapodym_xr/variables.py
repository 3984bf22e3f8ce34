"""The variables of results, each with its units and meaning."""

from typing import NamedTuple


class Variable(NamedTuple):
    units: str
    long_name: str


VARIABLES = {
    "density": Variable("km-2", "number of fish per unit area, after the step's transport and mortality"),
    "final_density": Variable("km-2", "number of fish per unit area after the last step's ageing and recruitment"),
    "larvae": Variable("km-2", "number of larvae per unit area"),
    "early_larvae": Variable("km-2", "number of larvae per unit area at the age at which surveys catch them"),
    "juveniles": Variable("km-2", "number of juveniles per unit area"),
    "recruits": Variable("km-2", "number of fish per unit area in the cohorts of recruitment"),
    "young_biomass": Variable("t km-2", "biomass of immature fish past the juvenile stage"),
    "adult_biomass": Variable("t km-2", "biomass of mature fish"),
    "total_biomass": Variable("t km-2", "biomass of young and adult fish"),
    "spawning_habitat": Variable("1", "spawning habitat index"),
    "observed_habitat": Variable("1", "observed spawning habitat index"),
    "juvenile_habitat": Variable("1", "juvenile habitat index"),
    "feeding_habitat": Variable("1", "feeding habitat index"),
    "adult_habitat": Variable("1", "habitat index that adults follow, with any seasonal switch to spawning"),
    "seasonal_habitat": Variable("1", "habitat index with the seasonal switch to spawning, whatever the maturity"),
    "natural_mortality": Variable("(30 day)-1", "natural mortality rate"),
    "fishing_mortality": Variable("(30 day)-1", "fishing mortality rate from fisheries with effort"),
    "diffusion_x": Variable("nautical_mile2 (30 day)-1", "east-west diffusivity, divided by cos(latitude)"),
    "diffusion_y": Variable("nautical_mile2 (30 day)-1", "north-south diffusivity"),
    "velocity_x": Variable("m s-1", "eastward velocity of fish"),
    "velocity_y": Variable("m s-1", "northward velocity of fish"),
    "current_x": Variable("nautical_mile (30 day)-1", "eastward current, divided by cos(latitude)"),
    "current_y": Variable("nautical_mile (30 day)-1", "northward current"),
    "observed_catch": Variable("", "observed catch in the cell, in each fishery's catch_units"),
    "predicted_catch": Variable("", "predicted catch in the cell, in each fishery's catch_units"),
    "fishing_effort": Variable("", "fishing effort in the cell, in each fishery's own units"),
    "observed_lengths": Variable("1", "observed share of the cohort, as a mean over length samples"),
    "predicted_lengths": Variable("1", "predicted share of the cohort, as a mean over length samples"),
    "observed_tags": Variable("1", "tags that were reported from the place"),
    "predicted_tags": Variable("1", "tags that are predicted in the place"),
    "movement_habitat": Variable("1", "habitat index that fish follow, with any seasonal switch to spawning"),
    "diffusivity": Variable("m2 s-1", "diffusivity of fish"),
    "diet": Variable("1", "share of the forage group in the diet"),
    "food_deficit": Variable("1", "food deficit, from 0 with plenty to 1 with none"),
    "mean_density": Variable("km-2", "mean number of fish per unit area during the step"),
    "births": Variable("km-2", "larvae per unit area that join the population at the end of the step"),
    **dict.fromkeys(("newborn", "spin_up_births"), Variable("km-2", "new larvae per unit area in the step")),
    "eggs": Variable("day-1 km-2", "eggs per unit area and day"),
    "spawners": Variable("km-2", "number of spawning fish per unit area"),
    "spawning_biomass": Variable("t km-2", "biomass of spawning fish"),
    "graduates": Variable("km-2", "fish per unit area that move up to the next cohort"),
    "fished_density": Variable("km-2", "mean number of fish per unit area while they are fished"),
    **dict.fromkeys(("cannibals", "juvenile_predators"), Variable("km-2", "tuna per unit area that eat juveniles")),
    "natural_deaths": Variable("km-2", "fish per unit area that die naturally during the step"),
    "fishing_deaths": Variable("km-2", "fish per unit area that are caught during the step"),
    "temperature": Variable("degC", "mean temperature of the layer"),
    "eastward_current": Variable("m s-1", "mean eastward current of the layer"),
    "northward_current": Variable("m s-1", "mean northward current of the layer"),
    "oxygen": Variable("mL L-1", "mean dissolved oxygen of the layer"),
    "primary_production": Variable("mmol m-2 day-1", "net primary production of the water column, as carbon"),
    "forage_biomass": Variable("g m-2", "wet weight of micronekton"),
    "zooplankton": Variable("mmol m-3", "mesozooplankton, as carbon"),
    "sst": Variable("degC", "sea surface temperature"),
    "euphotic_depth": Variable("m", "depth of the euphotic layer"),
    "mask": Variable("1", "number of layers; 0 on land"),
    "topography": Variable("1", "topography index"),
    "age": Variable("30 day", "age at the middle of the cohort"),
    "cost": Variable("1", "negative log-likelihood"),
    "cost_by_term": Variable("1", "parts of the negative log-likelihood"),
    "cell_area": Variable("km2", "cell area as the model takes it"),
    "length": Variable("cm", "mean length of the cohort"),
    "weight": Variable("kg", "mean weight of the cohort"),
    "maturity": Variable("1", "mature share of the cohort"),
    "is_mature": Variable("", "whether the cohort counts as adult"),
    "is_fished": Variable("", "whether the cohort is past the juvenile stage, so that it can be caught"),
    "removed_catch": Variable("", "catch that is removed from the cell, in each fishery's catch_units"),
    "removed_fish": Variable("km-2", "fish per unit area that a fishery without effort takes in the step"),
}

AXES = {
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east", "axis": "X"},
    "time": {"standard_name": "time", "long_name": "time", "axis": "T"},
    "cohort": {"long_name": "cohort, from 0 for the youngest"},
}


def attributes(name: str) -> dict[str, str]:
    """CF attributes. A law that is not declared here gets only its name."""
    declared = VARIABLES.get(name, Variable("", name.replace("_", " ")))
    return AXES.get(name) or {key: text for key, text in declared._asdict().items() if text}


# Every formulation gives these by default, and the maps on request, with the same axes and units.
STAGE_SUMS = "larvae", "juveniles", "recruits", "young_biomass", "adult_biomass", "total_biomass"
USUAL_OUTPUTS = "density", *STAGE_SUMS, "observed_catch", "predicted_catch"
HABITAT_MAPS = "spawning_habitat", "juvenile_habitat", "feeding_habitat", "movement_habitat"
MOVEMENT_MAPS = "velocity_x", "velocity_y", "diffusivity"
