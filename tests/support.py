import re

import numpy as np
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.numerics.lanes import aligned_empty


class RunFolder:
    def __init__(self, path):
        self.path, self.parfile = path, path / "parfile.xml"

    def edit(self, pattern, replacement, file="parfile.xml", count=1):
        text = (self.path / file).read_text()
        assert re.search(pattern, text, re.DOTALL), pattern
        (self.path / file).write_text(re.sub(pattern, replacement, text, count=count, flags=re.DOTALL))
        return self

    def set(self, **values):
        """Change the first attribute of some tags."""
        for tag, value in values.items():
            self.edit(rf'(<{tag} \w+=")[^"]*', rf"\g<1>{value}")
        return self

    def set_list(self, tag, text):
        return self.edit(rf"(<{tag}>\s*<\w+>)[^<]*", rf"\g<1>{text}")

    def add(self, xml):
        return self.edit("</par>", xml + "</par>")

    def change_field(self, name, change):
        path = self.path / "ocean" / name
        sx.write_dym(change(xr.load_dataarray(path)), path, overwrite=True)
        return self

    def set_catch(self, *rows):
        lines = ["1", str(len(rows)), "f yr mm dd gr lat lon res E C", *rows]
        (self.path / "fisheries/catch.txt").write_text("\n".join(lines))
        return self

    def open(self, **options):
        return sx.open_experiment(self.parfile, **options)


def lanes(values, cells):
    """A (cell, lane) array."""
    array = aligned_empty(cells, 8)
    array[...] = values
    return array


def central_difference(experiment, name, step):
    value = experiment.parameters[name].value
    return (experiment.cost({name: value + step}) - experiment.cost({name: value - step})) / (2 * step)


def random_sea(seed, shape=(7, 9), share=0.6):
    """Sparse enough for lakes, dead ends and one-cell channels."""
    sea = np.random.default_rng(seed).random(shape) < share
    sea[0, 0] = True
    return sea


def with_every_option(folder, likelihoods):
    folder.set(seasonal_migrations=1, cannibalism_juv=1, stock_likelihood=1, spawning_season_start=1.05)
    folder.add('<mean_stock_obs> <tun value="9000" lgmin="130" lgmax="250" ltmin="-20" ltmax="20"/> </mean_stock_obs>')
    return folder.set_list("likelihood_types", likelihoods)


def as_skipjack(folder):
    """Turns on the quirks that go by the name of the species."""
    (folder.path / "ocean/init/tun_cohorts.dym").rename(folder.path / "ocean/init/skj_cohorts.dym")
    return folder.edit(r"\btun\b", "skj", count=0)
