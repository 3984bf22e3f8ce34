"""The gradient beside central differences on the reference cases of SEAPODYM 4's further options.

Each case runs as the C++ program does, and then with every quirk off.

    python benchmarks/option_gradients.py PATH/TO/reference
"""

import sys
import warnings
from dataclasses import asdict
from pathlib import Path

import seapodym_xr as sx
from seapodym_xr.formulations.seapodym4.quirks import Quirks

CASES = {
    "8-skipjack-zones": {},
    "9-skipjack-weekly": {},
    "10-skipjack-closures": {},
    "11-skipjack-variants": {},
    "12-skipjack-density-fit": {"density_fit": True},
    "13-albacore-feeding-habitat": {"habitat_only": True},
    "14-skipjack-global": {},
}
STEP = 1e-6  # of each value


def largest_error(experiment):
    """Relative, over the free parameters."""
    errors = []
    for name, slope in experiment.cost_and_gradient()[1].items():
        value = experiment.parameters[name].value
        above, below = (experiment.cost({name: value * (1 + change)}) for change in (STEP, -STEP))
        errors.append(abs((above - below) / (2 * STEP * value) / slope - 1))
    return max(errors)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sx.SeapodymWarning)
    for case, arguments in CASES.items():
        for label, is_on in (("quirks on", True), ("quirks off", False)):
            quirks = dict.fromkeys(asdict(Quirks()), is_on)
            path = Path(sys.argv[1]) / case / "parfile.xml"
            experiment = sx.open_experiment(path, quirks=quirks, threads=1, **arguments)
            print(f"{case:30}{label:12}{largest_error(experiment):.1e}", flush=True)
