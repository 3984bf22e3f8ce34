"""Write docs/reference/ from the package's own declarations: `make reference`."""

import inspect
import math
import re
from pathlib import Path

import typer

import seapodym_xr as sx
from seapodym_xr.accessor import SeapodymAccessor
from seapodym_xr.cli.main import app
from seapodym_xr.formulations.apecosm import parameters as apecosm
from seapodym_xr.formulations.apecosm.formulation import Apecosm
from seapodym_xr.formulations.apecosm.options import OPTIONS as APECOSM_OPTIONS
from seapodym_xr.formulations.common.laws import COMMON_LAWS
from seapodym_xr.formulations.common.parameters import PER_LENGTH_LIKELIHOOD
from seapodym_xr.formulations.forage import parameters as forage
from seapodym_xr.formulations.seapodym2 import parameters as papers
from seapodym_xr.formulations.seapodym2.formulation import Seapodym2
from seapodym_xr.formulations.seapodym4 import parameters as version4
from seapodym_xr.formulations.seapodym4.formulation import Seapodym4
from seapodym_xr.formulations.seapodym5 import formulation as seapodym5
from seapodym_xr.formulations.seapodym5 import parameters as version5
from seapodym_xr.observations.surveys import laws as survey_laws
from seapodym_xr.observations.surveys import parameters as survey
from seapodym_xr.variables import VARIABLES

HOME = Path(__file__).with_name("reference")
PARAMETERS = {
    "seapodym4": {
        "Species": version4.SPECIES,
        "Ocean": version4.OCEAN,
        "With the logistic thermal function": version4.LOGISTIC_THERMAL,
        "With the food requirement": version4.FOOD_REQUIREMENT,
        "Each forage group": version4.PER_FORAGE_GROUP,
        "Each fishery": version4.PER_FISHERY,
    },
    "seapodym5": {
        "Species, besides those of seapodym4": version5.MORTALITY,
        "With early larvae": version5.EARLY_LARVAE,
        "Each fishery, in place of catchability_trend": version5.SLOPE,
    },
    "seapodym2": {
        "Species": papers.SPECIES,
        "Species with the true gradient": papers.TRUE_GRADIENT,
        "Ocean": papers.OCEAN,
        "Each fishery": Seapodym2.fishery_parameters,
        "Each fishery, as its length likelihood needs": PER_LENGTH_LIKELIHOOD,
    },
    "apecosm": {
        "Energetics": apecosm.ENERGETIC,
        "Ecology": apecosm.ECOLOGICAL,
        "Each fleet": apecosm.PER_FLEET,
        "Each gear": apecosm.PER_GEAR,
        "Added by the reconstruction": apecosm.ADDED | apecosm.ADDED_PER_FLEET,
        "With starvation": apecosm.STARVATION,
    },
    "forage": {"All groups": forage.DECLARED, "Each group": {"share": forage.SHARE}},
    "Larval surveys": {"Any survey": survey.SURVEY, "With the effect of depth": survey.DEPTH_EFFECT},
}


def code(text):
    return f"`{text}`" if text else ""


def sentence(text):
    return text[:1].upper() + text[1:]


def table(header, rows):
    """Columns with nothing in them are left out."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    header, *rows = ([cell.replace("|", r"\|") for cell in row] for row in zip(*columns, strict=True))
    return "\n".join(
        [f"| {' | '.join(header)} |", "|---" * len(header) + "|", *(f"| {' | '.join(row)} |" for row in rows)]
    )


def gist(thing):
    return " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].replace("``", "`").split())


def parameters():
    yield "A parameter of a fishery, gear or forage group has that one's name after a slash, as `catchability/P3`."
    for model, groups in PARAMETERS.items():
        yield f"## {model}"
        for title, declared in groups.items():
            yield f"### {title}"
            rows = [
                (
                    code(name),
                    code(d.tag.format("<name>")),
                    d.symbol,
                    d.units,
                    f"{d.default:g}" if d.default is not None else "",
                    "" if d.valid == (-math.inf, math.inf) else "{:g} to {:g}".format(*d.valid),
                    sentence(d.description),
                )
                for name, d in declared.items()
            ]
            yield table(("Name", "Parfile tag", "Symbol", "Units", "Default", "Valid", "Meaning"), rows)


def laws():
    yield "Any of these can be [replaced](../laws.md). `inspect.getsource(experiment.laws[name])` shows one in full."
    yield "## Common laws"
    yield "`seapodym2` has all of these, unless it lists one of the same name. The others have those that they name."
    yield law_table(COMMON_LAWS)
    for formulation in (Seapodym4, Seapodym2, Apecosm):
        yield f"## {formulation.name}"
        common = [name for name, law in formulation.laws.items() if law is COMMON_LAWS.get(name)]
        if formulation is not Seapodym2:
            yield f"Common laws: {', '.join(map(code, common))}."
        yield law_table({name: law for name, law in formulation.laws.items() if name not in common})
    for name, option in APECOSM_OPTIONS.items():
        yield f"## apecosm with {code(name)}"
        yield law_table(option.laws)
    yield "## seapodym5"
    yield "It has the laws of `seapodym4`, apart from these."
    yield law_table(seapodym5.LAWS)
    yield "## seapodym5 with early larvae"
    yield law_table(seapodym5.EARLY_LAWS)
    yield "## Larval surveys"
    yield law_table(survey_laws.MISFITS | survey_laws.DEPTH_LAWS)


def law_table(laws):
    rows = []
    for name, law in laws.items():
        equation = " ".join(inspect.getdoc(law).partition("\n\n")[2].replace("``", "`").split())
        rows.append((code(name), gist(law), equation, ", ".join(inspect.signature(law).parameters)))
    return table(("Law", "Gives", "Equation and source", "Takes"), rows)


def variables():
    yield "A law that is not listed here can be an output too, but has no `units` attribute."
    rows = [(code(name), item.units, sentence(item.long_name)) for name, item in sorted(VARIABLES.items())]
    yield table(("Variable", "Units", "Meaning"), rows)


def commands():
    yield "There is also [the old command line](../old-command-line.md)."
    everything, shared = typer.main.get_command(app).commands, {}
    for name, command in everything.items():
        for option in command.params:
            if option.param_type_name == "option":
                default = "" if option.default in (None, False) else str(option.default)
                shared.setdefault((code(", ".join(option.opts)), default, option.help or ""), []).append(name)
    yield table(("Command", "Does"), [(code(name), command.help) for name, command in everything.items()])
    yield "## Options"
    yield table(
        ("Option", "Default", "Meaning", "Commands"),
        [(*key, ", ".join(names)) for key, names in sorted(shared.items())],
    )


def call(name, thing):
    if not inspect.isfunction(thing):
        return code(name)
    arguments = [
        p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values() if p.name != "self"
    ]
    return code(name + re.sub(r"<[^>]*>", "...", str(inspect.Signature(arguments))))


def python():
    yield "This is the whole public interface. Submodules are internal."
    groups = {
        "seapodym_xr": sx,
        "Experiment": sx.Experiment,
        "Fit": sx.Fit,
        "dataset.seapodym": SeapodymAccessor,
        "seapodym_xr.plot": sx.plot,
        "seapodym_xr.extend": sx.extend,
    }
    for title, owner in groups.items():
        names = getattr(owner, "__all__", None) or [name for name in dir(owner) if not name.startswith("_")]
        yield f"## {title}"
        yield table(
            ("Name", "Does"), [(call(name, getattr(owner, name)), gist(getattr(owner, name))) for name in names]
        )


def pages():
    note = "<!-- Made by docs/make_reference.py. Change the source, and run `make reference`. -->"
    return {
        HOME / f"{page.__name__}.md": "\n\n".join([f"# {sentence(page.__name__)}", note, *page()]) + "\n"
        for page in (parameters, laws, variables, commands, python)
    }


if __name__ == "__main__":
    HOME.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, "utf-8")
