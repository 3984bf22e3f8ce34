import numpy as np

from seapodym_xr import Parameter
from seapodym_xr.extend import Comparison, Observation


def larvae_in_net(predicted, net_efficiency, towed_area):
    """The expected count in a tow, from the density of larvae."""
    return net_efficiency * towed_area * predicted + 1e-9


def tow_misfit(observed, predicted):
    """The negative log-likelihood of a Poisson count, less a constant."""
    return predicted - observed * np.log(predicted)


class LarvalSurvey(Observation):
    """Counts of larvae in net tows: a table of time, lat, lon, towed_area (km2) and count."""

    needs = ("larvae",)
    laws = {"larvae_in_net": larvae_in_net, "tow_misfit": tow_misfit}
    parameters = {"net_efficiency": Parameter(0.5, 0.01, 1, free=True)}

    def __init__(self, tows):
        self.tows = tows

    def place(self, site):
        self.site = site
        self.used = site.locate("larval survey", self.tows)
        self.in_net = site.law("larvae_in_net", "towed_area")
        self.misfit = site.law("tow_misfit")

    def sample(self, tape, step, fields):
        cells = self.used.loc[self.used["step"] == step, "cell"]
        return [self.site.gather(tape, fields["larvae"][0], cells)]

    def compare(self, tape, values, samples):
        density = tape.concatenate([seen for (seen,) in samples])
        expected = self.in_net(tape, values, predicted=density, towed_area=self.used["towed_area"].to_numpy())
        comparison = Comparison.by_law(
            self.misfit,
            tape,
            values,
            observed=self.used["count"],
            predicted=expected,
            draw=lambda rng: rng.poisson(expected.data),
            months=self.used["month"],
        )
        return {"larval_survey": comparison}
