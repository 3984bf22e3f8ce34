"""Behaviour of SEAPODYM 5's larval cost that looks unintended but is needed to get its answers."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class SurveyQuirks:
    """Which are on. Each comment says what happens when that one is."""

    # The terms are SEAPODYM 5's, which for the normal, both plain Poissons and all classes are not probabilities.
    improper_larval_terms: bool = True
    # Without classes, the normal and both plain Poisson likelihoods give observed zeros no weight.
    larval_densities_ignore_zeros: bool = True
    # In a series, and in a habitat fit, a DYM file's missing values are taken as observed zeros.
    larval_gaps_are_zeros: bool = True
    # A class is summed over whole tenths, counted in floating point, so one that is 0.3 wide is taken as 0.2.
    truncate_larval_classes: bool = True
    # A term whose probability rounds to 0 counts as 50, so a gross overprediction can be cheaper than a small one.
    infinite_larval_terms_are_50: bool = True
    # Without the early-larvae model, a season's mean includes the skipped steps.
    larval_seasons_include_skipped_steps: bool = True


NO_QUIRKS = SurveyQuirks(**{item.name: False for item in fields(SurveyQuirks)})
