"""Each law against a value worked out by hand from the papers' equations, mostly at their published parameters."""

from math import exp, log

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from support import UNFISHED, random_ocean, small

from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.seapodym2.formulation import LAWS
from seapodym_xr.numerics.compiler.laws import Quantities


def along(axis):
    return lambda *values: xr.DataArray(np.array(values), dims=axis)


layers, groups, cohorts, gears = map(along, ("layer", "forage", "cohort", "fishery"))
# Three groups: one in the top layer, one that rises to it at night, and one that stays deep.
DAY = xr.DataArray([[1, 0], [0, 1], [0, 1]], dims=("forage", "layer"))
NIGHT = xr.DataArray([[1, 0], [1, 0], [0, 1]], dims=("forage", "layer"))
NMI2_PER_MONTH = 1852**2 / (30 * 86400)


def total(field):
    return field.sum("cohort")


def halving(fish, diffusion_x, diffusion_y, east, north, deaths):
    """A stand-in for transport, which checks that it is given fish, km and steps."""
    assert (fish, diffusion_x, diffusion_y, east, north, deaths) == pytest.approx((200, 1296, 1296, 648, -1296, 0.2))
    return fish / 2, fish * 0.7


# (law, its arguments in order, the result)
CASES = [
    ("spawning_thermal_index", (layers(26.97, 15), 30.47, 3.5), exp(-1 / 2)),
    ("larval_food", (40, 0.0948, 0.00316), 0.3594816),
    ("larval_predators", (groups(0.6, 1.2, 5), DAY, NIGHT, 0.5), 0.6 / 2 + 1.8 / 12),
    ("spawning_habitat", (0.8, 0.2, 0.5, 0.1), 0.8 * 0.4 / (0.1 + 0.4)),
    ("spawning_habitat", (0.8, 0.2, 0, 0.1), 0.8),
    ("sought_spawning_habitat", (1, 3.67, 1, 3.67), 0.5),
    ("juvenile_predators", (cohorts(900, 10, 5), cohorts(0, 1, 1)), 15),
    ("juvenile_habitat", (0.8, 15, 5, True), 0.2),
    ("juvenile_habitat", (0.8, 15, 5, False), 0.8),
    ("optimal_temperature", (26.2, 13, cohorts(0, 0.5, 1)), [26.2, 19.6, 13]),
    ("temperature_tolerance", (3.5, 1.62, 1, cohorts(0, 1), False), [1.62, 2.62]),
    ("temperature_tolerance", (0.82, 2.16, 1, cohorts(0, 0.5, 1), True), [0.82, 1.49, 2.16]),
    ("thermal_index", (layers(13, 17.32), 13, 2.16), [1, exp(-2)]),
    ("oxygen_index", (layers(3.86, 4.11, 0), -8, 3.86), [0.5, 0.88079708, 0]),
    ("accessibility", (layers(0.9, 0.5, 0.4), layers(1, 0.4, 1), layers(1, 1, 0), layers(1, 0, 0)), [0.9, 0.2, 0]),
    ("forage_accessibility", (layers(0.9, 0.1), DAY, NIGHT, 0.25), [0.9, 0.7, 0.1]),
    ("search_time", (groups(0.9, 0.5, 0.6),), [0.45, 0.25, 0.3]),
    ("accessible_forage", (groups(0.9, 0.5, 0.1), groups(1, 2, 6)), 2.5),
    ("diet", (groups(0.9, 0.5, 0.1), groups(1, 2, 6), 2.5), [0.36, 0.4, 0.24]),
    ("feeding_habitat", (cohorts(0, 1e9), 1.5, 0.8), [0, 0.8]),
    ("feeding_habitat", (0.75, 1.5, 1), 0.49898930),
    ("spawning_switch", (cohorts(0.035, 0.036, -0.035), 0.035, 1000), [0.5, 0.73105858, 0]),
    ("movement_habitat", (0.8, 0.2, 0.75, cohorts(0, 1)), [0.8, 0.35]),
    ("time_in_layer", (layers(0.6, 0.2, 0), layers(1, 0, 0), True), [0.75, 0.25, 0]),
    ("time_in_layer", (layers(0.6, 0.2, 0), layers(1, 0, 0), False), [1, 0, 0]),
    ("body_speed", (80.15, 1, 0.1), 0.72135),
    ("top_speed", (0.72135, 1.3), 0.937755),
    ("habitat_step", (0.5, lambda habitat: (habitat / 5, -habitat)), [0.1, -0.5]),
    ("habitat_step", (0.5, lambda habitat: (habitat / 5, -habitat), True, 120, 55560, 444480), [0.4, -0.25]),
    ("habitat_slope", ((0.3, -0.4),), 0.5),
    ("habitat_slope", ((cohorts(0, 0.003, 0.3), cohorts(0, -0.004, 0.4)), True), [0, 0.00396484375, 0.5]),
    ("taxis", (0.9, cohorts(0.5, 1, 1.2), 1, True), [0.9, 0.9 * 600 / 601, 0.75]),
    ("taxis", (0.9, cohorts(0.5, 1.2, 0.5), cohorts(1, 1, 0)), [0.9, 0.75, 0]),
    ("velocity_x", (layers(0.4, -0.2), layers(0.75, 0.25), 0.9, (0.1, -0.5)), 0.34),
    ("velocity_y", (layers(0.4, -0.2), layers(0.75, 0.25), 0.9, (0.1, -0.5)), -0.2),
    ("largest_diffusivity", (1, 5, 1, True), 21600),
    ("diffusivity", (1000, 0.4, 0.5, 0.4, 0.9, 50, cohorts(1, 0)), [275, 1500 * NMI2_PER_MONTH]),
    ("diffusivity", (1000, 0.4, cohorts(0.5, 1, 2), 0.4, 0.9, 50, 1, True), [275, 50.75, 50]),
    ("mean_mortality", (cohorts(0, 31.29), 0.5, 0.296, 0.5, -0.044, 31.29), [0.60076550, 0.25004749]),
    ("forage_demand", (cohorts(99, 10), groups(0.75, 0.25), cohorts(1, 2), 0.05, 2, cohorts(0, 1)), [0.045, 0.015]),
    ("food_deficit", (3, groups(1, 5), groups(1, 0), 2), 0.1),
    ("starvation_factor", (0.5, 0.3, cohorts(0, 1, 0), cohorts(0, 0, 1)), [1, 2, 0.8]),
    ("natural_mortality", (0.2, 1, 0.25, 2, 0.5, cohorts(1, 0, 0), cohorts(0, 0, 1)), [0.1, 0.25, 0.4]),
    ("total_mortality", (0.2, 0.05), 0.25),
    ("transported", (halving, 2, 1000, 0.5, -1, 0.4, 100, 0.5), [1, 1.4]),
    ("density", ((1, 1.4),), 1),
    ("mean_density", ((1, 1.4),), 1.4),
    ("ageing_share", (0.2, 3, 1), exp(-0.6) / (exp(-0.2) + exp(-0.4) + exp(-0.6))),
    ("ageing_share", (cohorts(0, 1e-12, 0.7), cohorts(3, 12, 0.5), 0.5), [1 / 6, 1 / 24, 1]),
    ("graduates", (30, 0.25), 7.5),
    ("spawners", (cohorts(900, 10, 5), cohorts(0, 1, 1), total), 15),
    ("births", (2, 0.8, 0.5, 1000, 1.5, 1), 200),
    ("spin_up_births", (0.8, 0.5, 1000, 0.5), 200),
    ("natural_deaths", (cohorts(100, 10), cohorts(0.5, 0.2), 0.5, total), 26),
    ("fishing_deaths", (cohorts(100, 10), cohorts(0, 0.2), 0.5, total), 1),
    ("larvae", (cohorts(900, 90, 9), cohorts(1, 0, 0), total), 900),
    ("juveniles", (cohorts(900, 90, 9), cohorts(1, 0, 0), cohorts(0, 0, 1), total), 90),
    ("young_biomass", (cohorts(900, 90, 9), cohorts(1, 2, 10), cohorts(0, 1, 1), cohorts(0, 0, 1), total), 0.18),
    ("adult_biomass", (cohorts(900, 90, 9), cohorts(1, 2, 10), cohorts(0, 0, 1), total), 0.09),
    ("total_biomass", (0.18, 0.09), 0.27),
    ("selectivity", (60, 1, 20, 0, 0), 0.75),
    ("selectivity", (cohorts(60.33, 70.33), 2, 0.192, 60.33, 0), [0.5, 0.87213843]),
    ("selectivity", (cohorts(43.8, 48.76, 53.72), 3, 4.96, 48.76, 0.2), [exp(-1), 1, 0.2 + 0.8 * exp(-1)]),
    ("vulnerability", (0.7, cohorts(0, 1)), [0, 0.7]),
    ("catch_per_fish", (2.5, gears(1, 0)), [0.0025, 1]),
    ("swept_area", (0.004, gears(0.01, -0.1), 25, 50000), [250, 0]),
    ("swept_area", (0.004, gears(0.01, -0.04, -0.1), 25, 50000, True), [250, 1 / 3, 0]),
    ("fishing_mortality", (gears(1, 0.5), gears(200, 100), gears(10, 20), 25000, 0.5), 0.24),
    ("predicted_catch", (cohorts(1, 0.5), cohorts(0.002, 0.01), cohorts(10, 4), 200, 10), 80),
    ("catch_at_age", (0.5, 200, 40), 4000),
    ("catch_misfit", (7, 4, 2, "concentrated", False, 0, 0), 9),
    ("catch_misfit", (7, 4, 2, "concentrated", True, 0, 0), 2.25),
    ("catch_misfit", (7, 4, 2, "normal", False, 3, 0), 0.5 + log(3)),
    ("catch_misfit", (7, 3, 2, "log_normal", False, 0.5, 0), 2 * log(2) ** 2 - log(2)),
    ("catch_misfit", (7, 4, 2, "poisson", False, 0, 0), -stats.poisson.logpmf(7, 4)),
    ("catch_misfit", (7, 4, 2, "truncated_poisson", False, 0, 0), -log(stats.poisson.pmf(7, 4) / (1 - exp(-4)))),
    ("catch_misfit", (7, 4, 2, "negative_binomial", False, 0.25, 0), -stats.nbinom.logpmf(7, 1, 0.2)),
    ("catch_misfit", (7, 3, 2, "zero_inflated", False, 0.25, 0.25), -log(0.75 * stats.nbinom.pmf(7, 1, 0.2))),
    ("catch_misfit", (0, 3, 2, "zero_inflated", False, 0.25, 0.25), -log(0.25 + 0.75 * 0.2)),
    ("concentrated_misfit", (40, 10), 5 * log(4)),
    ("length_misfit", (0.1, 40, 100, 2), 0.06),
    ("length_misfit", (0.1, 40, 100, 2, "normal", 50, cohorts(0.5, 0), None, 0.3), [1 + 2 * log(0.3), 0]),
    # Two fish of one cohort of two, with Dirichlet parameters (1, 1): each of the three outcomes is as likely.
    ("length_misfit", (cohorts(1, 0), 50, 100, 2, "dirichlet_multinomial", 2, 0.5, 1), [2 * log(3), 0]),
    ("stock_misfit", (10, 13), 9),
    ("habitat_misfit", (0.5, 0.75), 0.0625),
    ("field_misfit", (1, 4, 2), 1.125),
    ("recruits", (cohorts(5, 7, 9), cohorts(0, 1, 0), total), 7),
    ("removal_weight", (0.4,), 0.4),
    ("wanted_share", (6, cohorts(0.5, 1), cohorts(4, 1), cohorts(1, 4), 10), [0.05, 0.1]),
    ("removed_fish", (gears(0.25, 0.5), 8), [2, 4]),
    ("removed_fish", (gears(0.33, 0.66), 3), np.array([1, 2]) * (0.99 - 0.24 / exp(1))),
    ("removed_catch", (cohorts(0.2, 0.1), cohorts(1, 4), 10), 6),
    ("removed_at_age", (5,), 5),
    ("density_after_removal", (8, gears(2, 4)), 2),
]


@pytest.mark.parametrize(("name", "arguments", "expected"), CASES, ids=[case[0] for case in CASES])
def test_worked_values(name, arguments, expected):
    np.testing.assert_allclose(LAWS[name](*arguments), expected, rtol=1e-6, atol=1e-8)


def test_every_law_has_a_worked_value():
    assert {case[0] for case in CASES} == set(LAWS)


def test_the_largest_bigeye_diffuse_about_as_fast_as_published():
    """Lehodey et al. (2010) give 8,209 nmi2 a month. The reading chosen here gives 9% more."""
    body_speed = LAWS["body_speed"](175.08, 1, 0.1)
    assert LAWS["largest_diffusivity"](0, body_speed, 0.22, False) / NMI2_PER_MONTH == pytest.approx(8900, rel=0.005)


def test_compiled_laws_equal_the_same_laws_on_lazy_arrays(tmp_path):
    ocean = random_ocean(np.arange(10.0, 60, 10), np.arange(150.0, 200, 10), 12, land=0).assign(
        mask=lambda data: data["mask"] * 0 + 3
    )
    experiment = small(tmp_path, UNFISHED).with_forcing(ocean)
    run = experiment.simulate(outputs=["movement_habitat", "diet", "spawning_habitat"])
    day = (run["time"].dt.month - 0.5) / 12 * 365.25
    before, now, after = (daylight_fraction(run["lat"], day + lag, 0) for lag in (-0.5, 0, 0.5))
    pick = xr.DataArray(np.eye(3), dims=("forage", "layer"))
    inputs = {name: parameter.value for name, parameter in experiment.parameters.items()} | dict(ocean.chunk(time=5))
    inputs |= {f"relative_{size}": run[size] / run[size].max() for size in ("length", "weight")}
    inputs |= {"by_day": pick[[0, 1, 1, 2, 2, 2]], "by_night": pick[[0, 1, 0, 2, 1, 0]], "is_surface": layers(1, 0, 0)}
    inputs |= {"daylight": now, "daylength_change": 24 * (after - before), "migrates": run["stage"] == "adult"}
    lazy = Quantities(LAWS, inputs | {"layer_exists": 1, "topography": 1, "interpolated_tolerance": False})
    assert float(lazy["spawning_switch"].max()) > 0.99
    for name in ("movement_habitat", "diet", "spawning_habitat"):
        assert lazy[name].chunks
        np.testing.assert_allclose(lazy[name].transpose(*run[name].dims), run[name], rtol=1e-10, atol=1e-14)
