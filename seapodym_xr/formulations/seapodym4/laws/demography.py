"""Laws of death, transport and birth in SEAPODYM 4.1, which descends from Senina et al. (2008).

Ages and rates are in steps. `is_adult` marks the cohorts that are past the juvenile stage, and so swim and
are fished. It does not mean mature: `maturity` says that.
"""

from collections.abc import Callable

import numpy as np

from seapodym_xr.numerics.compiler.functions import Quantity, where


def mean_mortality(
    age: Quantity,
    predation_mortality: Quantity,
    predation_decline: Quantity,
    senescence_mortality: Quantity,
    senescence_exponent: Quantity,
) -> Quantity:
    """Natural mortality per step in average habitat: predation on the young, and senescence in the old.

    m = mp exp(-bp a) + ms a^bs, where a is `age` in steps and bs is `senescence_exponent`. mp is `predation_mortality`,
    bp is `predation_decline` and ms is `senescence_mortality`, all per step.
    Source: SEAPODYM 4.1.
    """
    predation = predation_mortality * np.exp(-predation_decline * age)
    senescence = senescence_mortality * age**senescence_exponent
    return predation + senescence


def stage_habitat(
    spawning_habitat: Quantity,
    juvenile_habitat: Quantity,
    adult_habitat: Quantity,
    is_larva: Quantity,
    is_adult: Quantity,
) -> Quantity:
    """The habitat index that sets each cohort's mortality, from 0 to 1.

    I is `spawning_habitat` for larvae (`is_larva`), `adult_habitat` for fish past the juvenile stage, mature or not
    (`is_adult`), and `juvenile_habitat` for those in between.
    Source: SEAPODYM 4.1.
    """
    return where(is_adult, adult_habitat, where(is_larva, spawning_habitat, juvenile_habitat))


def natural_mortality(
    mean_mortality: Quantity,
    stage_habitat: Quantity,
    age: Quantity,
    mortality_range: Quantity,
    larval_months: float = 1,
) -> Quantity:
    """Natural mortality per step: higher in poor habitat, most of all for young fish.

    M = m (1 + 1/(a w + 2.5) + eps)^(1 - 2 I), where m is `mean_mortality` per step, a is `age` in steps, eps is
    `mortality_range` and I is `stage_habitat`, from 0 to 1. M equals m where I is 0.5. w is `larval_months`, the width
    of the first cohort.
    Source: SEAPODYM 4.1.
    """
    return mean_mortality * (1 + 1 / (age * larval_months + 2.5) + mortality_range) ** (1 - 2 * stage_habitat)


def transported(
    transport: Callable[..., Quantity],
    start_density: Quantity,
    diffusion_x: Quantity,
    diffusion_y: Quantity,
    velocity_x: Quantity,
    velocity_y: Quantity,
    natural_mortality: Quantity,
    fishing_mortality: Quantity,
    wanted_catch: Quantity,
    transport_weight: Quantity,
) -> tuple[Quantity, Quantity]:
    """Fish move and die for one step. Gives the density after it and the fish removed as catch, both per km2.

    `transport` solves dN/dt = div(D grad N - U N) - (M + F) N from N = `start_density`, and removes as much of
    `wanted_catch` as there are fish for. D is (`diffusion_x`, `diffusion_y`) in nmi2 per step, and U is (`velocity_x`,
    `velocity_y`) in nmi per step. M is `natural_mortality` and F is `fishing_mortality`, per step. Movement conserves
    the sum over cells of N times `transport_weight`, which is 1 or else cos(latitude).
    Source: SEAPODYM 4.1, after Senina et al. (2008), equations 1 and 2.
    """
    density, removed = transport(
        start_density * transport_weight,
        diffusion_x,
        diffusion_y,
        velocity_x,
        velocity_y,
        natural_mortality + fishing_mortality,
        wanted_catch * transport_weight,
    )
    return density / transport_weight, removed / transport_weight


def density(transported: Quantity) -> Quantity:
    """Fish per km2 after the step's movement and deaths, and before ageing.

    N is the first result of `transported`.
    Source: SEAPODYM 4.1.
    """
    return transported[0]


def spawners(density: Quantity, fertility: Quantity) -> Quantity:
    """Mature fish per km2.

    Nm = sum over cohorts of f N, where N is `density` per km2 and f is `fertility`: the cohort's mature share from the
    age of maturity on, and 0 before it.
    Source: SEAPODYM 4.1.
    """
    return (density * fertility).sum("cohort")


def newborn(
    spawners: Quantity, spawning_habitat: Quantity, recruitment_rate: Quantity, recruitment_saturation: Quantity
) -> Quantity:
    """Larvae per km2 born in one step: more in good spawning habitat, and levelling off as spawners crowd.

    N0 = 1000 R Nm/(1 + b Nm) Hs (Beverton-Holt), where Nm is `spawners` per km2, R is `recruitment_rate` in thousands
    of larvae per spawner and step, b is `recruitment_saturation` in km2 and Hs is `spawning_habitat`.
    Source: SEAPODYM 4.1, after Senina et al. (2008), equation A.11.
    """
    return 1000 * recruitment_rate * spawners / (1 + recruitment_saturation * spawners) * spawning_habitat


def spin_up_births(
    spawners: Quantity, spawning_habitat: Quantity, recruitment_rate: Quantity, recruitment_saturation: Quantity
) -> Quantity:
    """Larvae per km2 in one step of a spin-up, which begins with an empty ocean.

    The law `newborn`, with its `spawning_habitat`, `recruitment_rate` and `recruitment_saturation`, as if there were
    one more fish per km2 than the `spawners`.
    Source: a device of this package. SEAPODYM 4.1 has no spin-up.
    """
    return newborn(spawners + 1, spawning_habitat, recruitment_rate, recruitment_saturation)


def larvae(density: Quantity, is_larva: Quantity) -> Quantity:
    """Larvae per km2.

    The sum of `density` over the cohorts that `is_larva` marks.
    Source: SEAPODYM 4.1.
    """
    return (density * is_larva).sum("cohort")


def juveniles(density: Quantity, is_larva: Quantity, is_adult: Quantity) -> Quantity:
    """Juveniles per km2.

    The sum of `density` over the cohorts that are neither larvae (`is_larva`) nor past the juvenile stage (`is_adult`).
    Source: SEAPODYM 4.1.
    """
    return (density * (1 - is_larva - is_adult)).sum("cohort")


def recruits(density: Quantity, is_recruit: Quantity) -> Quantity:
    """Fish per km2 at about the age of recruitment.

    The sum of `density` over the cohorts that `is_recruit` marks: that of recruitment and its two neighbours.
    Source: SEAPODYM 4.1.
    """
    return (density * is_recruit).sum("cohort")


def young_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, maturity: Quantity) -> Quantity:
    """Biomass of fish that are past the juvenile stage but mostly immature, in tonnes per km2.

    B = sum of N w/1000, where N is `density` per km2 and w is `weight` in kg, over the cohorts that are past the
    juvenile stage (`is_adult`) and whose `maturity` is below 0.5.
    Source: SEAPODYM 4.1.
    """
    return (density * (weight / 1000 * is_adult * (maturity < 0.5))).sum("cohort")


def adult_biomass(density: Quantity, weight: Quantity, is_adult: Quantity, maturity: Quantity) -> Quantity:
    """Biomass of the cohorts that are at least half mature, in tonnes per km2.

    B = sum of N w/1000, where N is `density` per km2 and w is `weight` in kg, over the cohorts that are past the
    juvenile stage (`is_adult`) and whose `maturity` is 0.5 or more.
    Source: SEAPODYM 4.1.
    """
    return (density * (weight / 1000 * is_adult * (maturity >= 0.5))).sum("cohort")


def total_biomass(young_biomass: Quantity, adult_biomass: Quantity) -> Quantity:
    """Biomass of all fish past the juvenile stage, in tonnes per km2.

    B = `young_biomass` + `adult_biomass`.
    Source: SEAPODYM 4.1.
    """
    return young_biomass + adult_biomass


LAWS = (
    mean_mortality,
    stage_habitat,
    natural_mortality,
    transported,
    density,
    spawners,
    newborn,
    spin_up_births,
    larvae,
    juveniles,
    recruits,
    young_biomass,
    adult_biomass,
    total_biomass,
)
