"""Every public callable has a NumPy-style docstring, whose example runs."""

import doctest
import inspect
import shutil

import matplotlib.pyplot as plt
import pytest

import seapodym_xr as sx
from seapodym_xr.accessor import SeapodymAccessor
from seapodym_xr.parameters import ParameterSet


def public_callables():
    found = {"ParameterSet.to_dataframe": ParameterSet.to_dataframe, "SeapodymAccessor": SeapodymAccessor}
    for module in (sx, sx.plot, sx.extend):
        found |= {name: getattr(module, name) for name in module.__all__ if callable(getattr(module, name))}
    for owner in (sx.Experiment, sx.Fit, SeapodymAccessor):
        members = {name: member for name, member in vars(owner).items() if not name.startswith("_")}
        found |= {f"{owner.__name__}.{name}": member for name, member in members.items() if inspect.isfunction(member)}
    for owner, names in {
        sx.extend.Site: ("law", "locate", "gather"),
        sx.extend.Cohorts: ("of_species",),
        sx.extend.Comparison: ("by_law",),
    }.items():
        found |= {f"{owner.__name__}.{name}": getattr(owner, name) for name in names}
    return found


PUBLIC = public_callables()


def section(text, title):
    return text.partition(f"\n{title}\n{'-' * len(title)}\n")[2]


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if inspect.isroutine(thing)])
def test_it_explains_its_parameters_and_its_result(name):
    text = inspect.getdoc(PUBLIC[name])
    signature = inspect.signature(PUBLIC[name])
    headings = [line for line in section(text, "Parameters").splitlines() if not line.startswith(" ")]
    explained = {word.strip("* ") for line in headings for word in line.partition(" :")[0].split(",")}
    assert set(signature.parameters) - {"self"} <= explained
    assert signature.return_annotation in (None, "None") or section(text, "Returns")


@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, parfile, tmp_path, monkeypatch):
    shutil.copytree(parfile.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    example = doctest.DocTestParser().get_doctest(section(inspect.getdoc(PUBLIC[name]), "Examples"), {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    failed, tried = runner.run(example)
    plt.close("all")
    assert tried > 0
    assert failed == 0
