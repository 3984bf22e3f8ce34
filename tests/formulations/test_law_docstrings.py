"""Every law says what it means, what each of its arguments is, and where it comes from."""

import inspect

import pytest

from seapodym_xr.formulations.apecosm.formulation import LAWS as APECOSM_LAWS
from seapodym_xr.formulations.apecosm.options import OPTIONS as APECOSM_OPTIONS
from seapodym_xr.formulations.forage.laws import LAWS as FORAGE_LAWS
from seapodym_xr.formulations.seapodym2.formulation import LAWS as SEAPODYM2_LAWS
from seapodym_xr.formulations.seapodym4.ageing import AGEING_LAWS
from seapodym_xr.formulations.seapodym4.formulation import LAWS as SEAPODYM4_LAWS
from seapodym_xr.formulations.seapodym4.laws.variants import FOOD_REQUIREMENT, LOGISTIC_THERMAL
from seapodym_xr.formulations.seapodym5 import formulation as seapodym5
from seapodym_xr.observations.surveys import laws as survey

FORMULATIONS = {
    "seapodym5": seapodym5.LAWS | seapodym5.EARLY_LAWS,
    "surveys": survey.MISFITS | survey.DEPTH_LAWS,
    "seapodym4.options": AGEING_LAWS | FOOD_REQUIREMENT | LOGISTIC_THERMAL,
    "seapodym4": SEAPODYM4_LAWS,
    "seapodym2": SEAPODYM2_LAWS,
    "apecosm": APECOSM_LAWS,
    **{f"apecosm.{name}": option.laws for name, option in APECOSM_OPTIONS.items()},
    "forage": FORAGE_LAWS,
}
EVERY_LAW = [
    pytest.param(law, id=f"{formulation}.{name}")
    for formulation, laws in FORMULATIONS.items()
    for name, law in laws.items()
]


@pytest.mark.parametrize("law", EVERY_LAW)
def test_a_law_has_a_summary_its_arguments_and_a_source(law):
    docstring = inspect.getdoc(law) or ""
    summary, _, details = docstring.partition("\n\n")

    assert summary.endswith("."), "Start with a sentence that says what the law means."
    assert "\n" not in summary, "Keep the summary to one line, and follow it with a blank line."

    unexplained = [name for name in inspect.signature(law).parameters if f"`{name}`" not in docstring]
    assert not unexplained, "Name each argument in backticks."

    citation = details.partition("Source:")[2]
    assert citation.endswith("."), 'End with a sentence that starts "Source:".'
