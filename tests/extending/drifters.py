import numpy as np

from seapodym_xr.extend import COMMON_LAWS, Cohorts, Declaration, Formulation


def comfort(temperature, best_temperature, tolerance):
    """From 0 to 1, by the temperature of the top layer."""
    return np.exp(-(((temperature.isel(layer=0) - best_temperature) / tolerance) ** 2) / 2)


def velocity_x(eastward_current):
    """In m/s. The fish drift with the top layer."""
    return eastward_current.isel(layer=0)


def velocity_y(northward_current):
    return northward_current.isel(layer=0)


def diffusivity(comfort, wandering, length):
    """In m2/s. Long fish wander more, and all wander less where they are comfortable."""
    return wandering * (length / 50) * (1 - 0.8 * comfort)


def natural_mortality(comfort, least_mortality):
    """Per month."""
    return least_mortality * (2 - comfort)


def births(spawners, comfort, most_births, step_months):
    """Larvae per km2 in a step, by Beverton and Holt's curve."""
    return most_births * step_months * comfort * spawners / (1 + spawners)


class Drifters(Formulation):
    name = "drifters"
    cohorts = Cohorts.of_species(
        "drifter",
        stage=["larva", "juvenile", "young", "adult", "adult"],
        width=[1, 2, 3, 6, 6],  # months
        length=[2, 15, 35, 50, 65],  # cm
        weight=[0.001, 0.05, 0.8, 2.5, 6],  # kg
    )
    laws = COMMON_LAWS | {
        law.__name__: law for law in (comfort, velocity_x, velocity_y, diffusivity, natural_mortality, births)
    }
    parameters = {
        "best_temperature": Declaration("", "T", "degC", "temperature of the best habitat"),
        "tolerance": Declaration("", "s", "degC", "width of the thermal window", default=3, valid=(0.1, 20)),
        "wandering": Declaration("", "D", "m^2/s", "diffusivity of a 50 cm fish", default=2e4, valid=(0, 1e6)),
        "least_mortality": Declaration("", "M", "1/month", "mortality in the best habitat", default=0.15),
        "most_births": Declaration("", "R", "1/km^2/month", "births if spawners are many", default=20),
    }
