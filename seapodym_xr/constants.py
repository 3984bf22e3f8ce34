"""Numbers that several rooms share."""

SECONDS_PER_DAY = 86400
OXYGEN_PER_ML = 44.661  # micromoles
REFERENCE_AREA = (120 * 1.852) ** 2  # km2: a cell of 2 degrees at the equator

NORMAL_95 = 1.959963984540054
RISE_95 = 1.920729410347062  # half the 95% point of chi-squared with one degree of freedom

DEFAULT_MEMORY = "4GB"
MAX_EVALUATIONS = 5000
TWIN_DISTANCE = 0.2  # of each range, between the truth and the start of a twin experiment

APECOSM_LAYER_EDGES = *range(0, 150, 10), *range(150, 501, 70)  # m
