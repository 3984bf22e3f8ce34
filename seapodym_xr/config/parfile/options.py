"""Which of a parfile's tags are refused, and which change nothing."""

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.tags import TAGS, has_tags
from seapodym_xr.errors import suggestion
from seapodym_xr.formulations.seapodym4.parameters import OCEAN, SPECIES

# A place, the one value that is supported there, and what any other value asks for. {} is the species.
_ONLY = (
    ("nb_species@value", 1, "several species in one run"),
    ("nb_layer@value", 3, "a number of layers other than 3"),
    ("nb_life_stages@{}", 3, "life stages other than larvae, juveniles and adults"),
    ("deltaT@value", 30, "a time step other than 30 days"),
    ("gaussian_thermal_function@{}", 1, "a thermal function other than the Gaussian"),
    ("like_c_cpue@value", 1, "a likelihood of CPUE"),
    ("food_requirement_in_mortality@{}", 0, "the food requirement index"),
    ("nb_EEZ@value", 0, "sums by EEZ"),
    ("use_mask_catch@value", 0, "masking of catch by region"),
    ("mpa_simulation/isON@value", 0, "marine protected areas"),
    ("coupling@flag", 0, "coupling to the forage model"),
    ("build_forage@flag", 0, "a run of the forage model"),
    ("connectivity_comp@flag", 0, "connectivity between regions"),
    ("tuna_spinup@value", 0, "a spin-up"),
    ("nb_yr_forecast@value", 0, "a forecast on climatology"),
)
_IF_PRESENT = (
    ("strfile_ph1@value", "the effect of pH"),
    ("length/bounds", "cohort length edges given by hand"),
    ("first_recruitment_date", "ageing that begins on another date"),
)
# Tags of SEAPODYM 5, whose equations differ from those of 4.1.
_VERSION5 = """
    M_larvae_range Mvar_range_age_max Mvar_range_age_slope Mvar_Hval spawning_in_hs scale_forage_ave_currents
    early_larvae_model tags_tlib larvae_mortality_sst inv_M_max inv_M_rate age_larvae_before_sst_mortality
    larvae_likelihood strdir_larvae file_larvae_data larvae_likelihood_years larvae_likelihood_type
    larvae_input_categorical larvae_input_aggregated larvae_input_aggregation_imonths q_sp_larvae
    likelihood_larvae_sigma likelihood_larvae_beta likelihood_larvae_probzero nb_larvae_cat larvae_density_bins
    larvae_density_last_bin_width fit_null_larvae weight_null_larvae q_mld_larvae fit_spawning_habitat_raw
"""

_READ = """
    latitudeMin latitudeMax longitudeMin longitudeMax deltaX deltaY iterationNumber nb_step_to_skip save_first_date
    save_last_date strdir str_file_mask str_file_topo strdir_forage strdir_init strdir_fisheries strdir_output
    strfile_pp strfile_sst strfile_vld strfile_u strfile_v strfile_t strfile_oxy type_oxy nb_forage frg_name day_layer
    night_layer sp_name life_stage nb_cohort_life_stage sp_unit_cohort length weight age_compute_habitat age_recruit
    age_mature maturity_age seasonal_migrations vertical_movement uncouple_sst_larvae cannibalism_juv eF_habitat
    nb_fishery list_fishery_name fishery_catch_units degrade_fishery_reso_deg mask_fishery_sp mask_fishery_likelihood
    mask_fishery_no_effort likelihood_types frq_likelihood stock_likelihood mean_stock_obs file_catch_data
    file_frq_data eff_units_converter q_sp_fishery s_sp_fishery likelihood_parameters prob_zero total_likelihood
    tag_likelihood tag_likelihood_only
"""
_IDLE = {
    "belong to options that are off or unsupported": """
        strdir_tags tags_grid file_tag_data tag_gauss_kernel_on EEZ str_file_maskEEZ thermal_func forage_ration
        residual_competition M_inc_ph_a M_inc_ph_b strfile_pp_clm strfile_u_clm strfile_v_clm strfile_t_clm
        strfile_oxy_clm habitat_run habitat_run_ages""",
    "belong to the forage model, whose results are read from files": """
        Tr_max Tr_exp inv_lambda_max inv_lambda_curv source_frg tstep_forage""",
    "act only on the old command line": """
        write_all_cohorts_dym write_all_fisheries_dym nb_region nb_region_sp_B area_sp_B hyperspace_projection
        max_nb_function_evaluations""",
    "control only the C++ program's output files and optimiser": "wbin_flag convergence_criterion",
    "have no effect in SEAPODYM 4.1 either": "max_NPP b_F_habitat space_reso flex_regstruc age_autonomous",
}


def unsupported(parfile: Parfile, habitat_only: bool) -> list[str]:
    """A sentence for each option that is on and is not implemented."""
    species = parfile.species
    found = []
    only = (*_ONLY[:4], ("habitat_run@type", 0, "a fit of the feeding habitat")) if habitat_only else _ONLY
    for template, supported, what in only:
        place = template.format(species)
        word = parfile.find(place) or str(supported)
        if (parfile.switch(place) if word.isalpha() else parfile.number(place, supported)) != supported:
            found.append(f"{parfile.describe(place).replace('...', word)} asks for {what}. Set it to {supported}.")
    for place, what in _IF_PRESENT:
        if parfile.find(place) if "@" in place else parfile.elements(place):
            found.append(f"{parfile.describe(place)} asks for {what}. Remove it.")
    if (
        parfile.number("longitudeMax@value") - parfile.number("longitudeMin@value")
        >= 360 - parfile.number("deltaX@value") / 120
    ):
        found.append("<longitudeMin> and <longitudeMax> ask for a global domain. Use a bounded one.")
    found += _version5_tags(parfile)
    if not habitat_only:
        found += _unsupported_cohorts(parfile) + _unsupported_fisheries(parfile)
    return found


def _version5_tags(parfile: Parfile) -> list[str]:
    places = [tag for tag in _VERSION5.split() if tag in parfile.tags]
    if parfile.find(f"reduce_currents_coef@{parfile.species}") is not None:
        places.append(f"reduce_currents_coef@{parfile.species}")
    for block in parfile.elements("q_sp_fishery"):
        for slope in block.getElementsByTagName("slope"):
            places.append(f"q_sp_fishery/{slope.parentNode.localName}/slope")
    return [
        f"{parfile.describe(place)} belongs to SEAPODYM 5, whose equations and values differ. Use a parfile of 4.1."
        for place in places
    ]


def _unsupported_cohorts(parfile: Parfile) -> list[str]:
    stages = f"nb_cohort_life_stage/{parfile.species}"
    cohorts = int(parfile.numbers(stages, 3).sum()) if parfile.find(stages) else 0
    widths = parfile.numbers(f"sp_unit_cohort/{parfile.species}", max(cohorts - 1, 0))
    if (widths == parfile.number("deltaT@value")).all():
        return []
    return ["<sp_unit_cohort> asks for cohorts that are not one step wide. Only the last one may be wider."]


def _unsupported_fisheries(parfile: Parfile) -> list[str]:
    count = parfile.integer("nb_fishery@value", 0, default=0)
    species = parfile.species
    found = []
    names = parfile.names("list_fishery_name", count)
    used = parfile.numbers(f"mask_fishery_sp/{species}", count)
    likelihoods = parfile.numbers(f"likelihood_types/{species}", count) if used.any() else used
    for name, on, likelihood in zip(names, used, likelihoods, strict=True):
        if on and name.startswith("Ac"):
            found.append(
                f"<list_fishery_name> has {name}. In the C++ program, a fishery whose name starts with Ac kills no "
                "fish by its effort. Rename it, or turn it off in <mask_fishery_sp>."
            )
        if on and likelihood not in range(1, 7):
            found.append(f"<likelihood_types> asks for type {likelihood:g} in fishery {name}. Choose from 1 to 6.")
        if on and (shape := parfile.number(f"s_sp_fishery/{name}/function_type@value")) not in range(1, 4):
            found.append(
                f"<s_sp_fishery><{name}><function_type> asks for selectivity type {shape:g}. Choose 1, 2 or 3."
            )
    return found


def idle_tags(parfile: Parfile, habitat_only: bool) -> list[str]:
    """A sentence for each kind of tag that is present and changes nothing."""
    present = [tag for tag in parfile.tags if not (habitat_only and tag == "habitat_run")]
    if not habitat_only and has_tags(parfile):
        present = [tag for tag in present if tag not in TAGS.split()]
    found = {why: [tag for tag in present if tag in tags.split()] for why, tags in _IDLE.items()}
    return [f"Tags that {why}: {', '.join(tags)}." for why, tags in found.items() if tags]


def unknown_tags(parfile: Parfile) -> list[str]:
    """A sentence for each tag that SEAPODYM 4.1 does not have, which may be a slip."""
    known = {*_READ.split(), *" ".join(_IDLE.values()).split(), *(d.tag for d in (SPECIES | OCEAN).values())}
    known |= {place.partition("@")[0].partition("/")[0] for place, *_ in (*_ONLY, *_IF_PRESENT)}
    return [
        f"<{tag}> is not a SEAPODYM 4.1 tag, and has no effect.{suggestion(tag, known)}"
        for tag in parfile.tags
        if tag not in known and not tag.removeprefix("area").isdigit()
    ]
