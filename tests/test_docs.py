import re
import shutil
from pathlib import Path

import pytest

from seapodym_xr.models.seapodym4 import parameters
from seapodym_xr.models.seapodym4.formulation import LAWS
from seapodym_xr.models.seapodym4.quirks import Quirks

HOME = Path(__file__).parents[1]
PAGES = [
    path for path in (HOME / "README.md", *sorted(HOME.glob("docs/*.md"))) if "```python" in path.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, parfile, tmp_path, monkeypatch):
    shutil.copytree(parfile.parent, tmp_path / "seapodym-demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), names)
    assert "sx" in names


def test_every_law_quirk_and_parameter_is_documented():
    laws, quirks, model = ((HOME / f"docs/{name}.md").read_text("utf-8") for name in ("laws", "seapodym", "model"))
    assert [name for name in LAWS if f"`{name}`" not in laws] == []
    assert [name for name in vars(Quirks()) if f"`{name}`" not in quirks] == []
    declared = parameters.SPECIES | parameters.OCEAN | parameters.PER_FORAGE_GROUP | parameters.PER_FISHERY
    for name, item in declared.items():
        assert re.search(
            rf"`{name}\S*` \| `{item.tag.format('<[a-z]+>')}` \| {item.symbol} \| {item.units} \|", model
        ), name
