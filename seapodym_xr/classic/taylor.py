"""The table that SEAPODYM 5's ``-t`` asks for: differences of the cost beside its gradient."""

from collections.abc import Iterator

from seapodym_xr.classic.estimates import old_labels
from seapodym_xr.classic.study import Study, line


def taylor_table(study: Study) -> Iterator[str]:
    """In natural units. Each step's column holds the relative error of its difference."""
    found = study.experiment.check_gradient()
    yield line(["N", "parameter", "gradient", *map(float, found["step"]), "passed"]).rstrip()
    for number, (name, label) in enumerate(old_labels(study.experiment.parameters).items(), 1):
        row = found.sel(parameter=name)
        errors = map(float, row["relative_error"])
        yield line([number, label, float(row["gradient"]), *errors, "yes" if row["passed"] else "no"]).rstrip()
    yield found.attrs["message"]
