"""What recipe format 2 changes: only the defaults of some options. Either format may set any of them."""

from typing import Any, NamedTuple

ON_THE_SPHERE = "seapodym2", "apecosm", "your own"
EVERY_FORMULATION = "seapodym4", "seapodym5", *ON_THE_SPHERE


class Default(NamedTuple):
    """The schemas hold the ``old`` default. ``table`` is "" for the top, and ends in ".*" for each of its tables."""

    table: str
    key: str
    old: Any
    new: Any
    formulations: tuple[str, ...]


DEFAULTS = (
    Default("run", "spin_up", "papers", "equilibrium", EVERY_FORMULATION),
    Default("run", "start_follows", False, True, EVERY_FORMULATION),
    Default("run", "history", False, True, EVERY_FORMULATION),
    Default("run", "biomass", "end", "mean", ("seapodym2", "your own")),
    Default("run", "corners", "sharp", "rounded", ON_THE_SPHERE),
    Default("species.*", "gradient", "cell", "true", ("seapodym2",)),
    Default("fisheries.*", "length_likelihood", "normal", "dirichlet_multinomial", ("seapodym2", "your own")),
    Default("fisheries.*", "length_period", "quarter", "month", ("apecosm",)),
    Default("", "starvation", False, True, ("apecosm",)),
)


def tables_at(tables: dict[str, Any], place: str) -> list[dict[str, Any]]:
    """Whatever is not a table is left for the schema to refuse."""
    name, _, each = place.partition(".")
    if each:
        members = tables.get(name)
        found = list(members.values()) if isinstance(members, dict) else []
    else:
        found = [tables.setdefault(name, {}) if name else tables]
    return [table for table in found if isinstance(table, dict)]


def defaults_for(formulation: Any) -> list[Default]:
    name = formulation if isinstance(formulation, str) else "your own"
    return [default for default in DEFAULTS if name in default.formulations]


def put_defaults(tables: dict[str, Any]) -> None:
    """Write those of format 2 into the tables of such a recipe."""
    if tables["format"] < 2:
        return
    for default in defaults_for(tables.get("formulation", "seapodym2")):
        for table in tables_at(tables, default.table):
            table.setdefault(default.key, default.new)
