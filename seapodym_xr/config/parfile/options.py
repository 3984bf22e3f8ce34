"""Which of a parfile's tags are refused, and which change nothing."""

from collections.abc import Collection

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.tags import TAGS, has_tags
from seapodym_xr.errors import suggestion
from seapodym_xr.formulations.seapodym4.parameters import OCEAN, SPECIES

# A place, the one value that is supported there, and what any other value asks for. {} is the species.
_ONLY = (
    ("nb_species@value", 1, "several species in one run"),
    ("nb_layer@value", 3, "a number of layers other than 3"),
    ("nb_life_stages@{}", 3, "life stages other than larvae, juveniles and adults"),
    ("coupling@flag", 0, "coupling to the forage model"),
)
_IF_PRESENT = (("strfile_ph1@value", "the effect of pH"),)
# Tags of SEAPODYM 5, whose equations differ from those of 4.1.
VERSION5_TAGS = """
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
    deltaT gaussian_thermal_function like_c_cpue food_requirement_in_mortality nb_EEZ
    tag_likelihood tag_likelihood_only nb_region nb_region_sp_B area_sp_B
"""
_IDLE = {
    "belong to options that are off or unsupported": """
        strdir_tags tags_grid file_tag_data tag_gauss_kernel_on EEZ str_file_maskEEZ thermal_func forage_ration
        residual_competition M_inc_ph_a M_inc_ph_b strfile_pp_clm strfile_u_clm strfile_v_clm strfile_t_clm
        strfile_oxy_clm habitat_run habitat_run_ages mpa_simulation use_mask_catch first_recruitment_date""",
    "belong to the forage model, whose results are read from files": """
        Tr_max Tr_exp inv_lambda_max inv_lambda_curv source_frg tstep_forage""",
    "act only on the old command line": """
        write_all_cohorts_dym write_all_fisheries_dym hyperspace_projection
        max_nb_function_evaluations""",
    "control only the C++ program's output files and optimiser": "wbin_flag convergence_criterion",
    "have no effect in SEAPODYM 4.1 either": "max_NPP b_F_habitat space_reso flex_regstruc age_autonomous",
    "SEAPODYM 4.1 accepts and ignores, as this program does": """
        connectivity_comp build_forage tuna_spinup nb_yr_forecast""",
}


def unsupported(parfile: Parfile, habitat_only: bool) -> list[str]:
    """A sentence for each option that is on and is not implemented."""
    species = parfile.species
    found = []
    only = _ONLY[:3] if habitat_only else _ONLY
    for template, supported, what in only:
        place = template.format(species)
        word = parfile.find(place) or str(supported)
        if (parfile.switch(place) if word.isalpha() else parfile.number(place, supported)) != supported:
            found.append(f"{parfile.describe(place).replace('...', word)} asks for {what}. Set it to {supported}.")
    for place, what in _IF_PRESENT:
        if parfile.find(place) if "@" in place else parfile.elements(place):
            found.append(f"{parfile.describe(place)} asks for {what}. Remove it.")
    has_lengths = not habitat_only and not parfile.density_fit and parfile.switch(f"frq_likelihood@{species}")
    if has_lengths and parfile.elements("length/bounds"):
        found.append(
            "<length><bounds> gives the cohorts' length edges, with which the C++ program drops every length sample. "
            "Remove it."
        )
    return found + _version5_tags(parfile)


def _version5_tags(parfile: Parfile) -> list[str]:
    places = [tag for tag in VERSION5_TAGS.split() if tag in parfile.tags]
    if parfile.find(f"reduce_currents_coef@{parfile.species}") is not None:
        places.append(f"reduce_currents_coef@{parfile.species}")
    for block in parfile.elements("q_sp_fishery"):
        for slope in block.getElementsByTagName("slope"):
            places.append(f"q_sp_fishery/{slope.parentNode.localName}/slope")
    return [
        f"{parfile.describe(place)} belongs to SEAPODYM 5, but <M_larvae_range> is missing, so this parfile is from a "
        "version in between, with other equations. Use a parfile of 4.1 or of 5."
        for place in places
    ]


def idle_tags(parfile: Parfile, habitat_only: bool, in_use: Collection[str] = ()) -> list[str]:
    """A sentence for each kind of tag that is present and changes nothing. ``in_use`` are those of options that act."""
    present = [tag for tag in parfile.tags if not (habitat_only and tag == "habitat_run") and tag not in in_use]
    if not habitat_only and has_tags(parfile):
        present = [tag for tag in present if tag not in TAGS.split()]
    found = {why: [tag for tag in present if tag in tags.split()] for why, tags in _IDLE.items()}
    sentences = [f"Tags that {why}: {', '.join(tags)}." for why, tags in found.items() if tags]
    if parfile.elements("length/bounds"):
        sentences.append("<length><bounds>, since the run has no length samples.")
    return sentences


def unknown_tags(parfile: Parfile) -> list[str]:
    """A sentence for each tag that SEAPODYM 4.1 does not have, which may be a slip."""
    known = {*_READ.split(), *" ".join(_IDLE.values()).split(), *(d.tag for d in (SPECIES | OCEAN).values())}
    known |= {place.partition("@")[0].partition("/")[0] for place, *_ in (*_ONLY, *_IF_PRESENT)}
    return [
        f"<{tag}> is not a SEAPODYM 4.1 tag, and has no effect.{suggestion(tag, known)}"
        for tag in parfile.tags
        if tag not in known and not tag.removeprefix("area").isdigit()
    ]
