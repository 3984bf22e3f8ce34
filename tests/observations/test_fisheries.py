import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seapodym_xr as sx
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.settings import read_species
from seapodym_xr.formulations.seapodym4.records.lengths import bins_to_cohorts
from seapodym_xr.grid import Grid
from seapodym_xr.observations import likelihoods
from seapodym_xr.observations.fisheries.lengths import shares_in_regions
from seapodym_xr.observations.overlap import square_overlap
from seapodym_xr.observations.selectivity import selectivity


@given(st.integers(0, 300), st.floats(0.01, 200), st.floats(0.01, 5), st.floats(0, 0.9))
def test_likelihoods_are_those_of_scipy(observed, mean, dispersion, zero):
    def nbinom(mean):
        return stats.nbinom.logpmf(observed, dispersion * mean, dispersion / (1 + dispersion))

    assert -likelihoods.poisson(observed, mean) == pytest.approx(stats.poisson.logpmf(observed, mean))
    truncated = stats.poisson.logpmf(observed + 1, mean) - stats.poisson.logsf(0, mean)
    assert -likelihoods.truncated_poisson(observed + 1, mean) == pytest.approx(truncated)
    assert -likelihoods.negative_binomial(observed, mean, dispersion) == pytest.approx(nbinom(mean))
    with np.errstate(divide="ignore"):
        mixture = np.logaddexp(np.log(zero * (observed == 0)), np.log1p(-zero) + nbinom(mean / (1 - zero)))
        assert -likelihoods.zero_inflated(observed, mean, dispersion, zero) == pytest.approx(mixture)


def test_selectivity_shapes():
    length = np.array([40.0, 50, 60])
    np.testing.assert_allclose(selectivity(length, 1, 50, 0, 0), [4 / 9, 0.5, 6 / 11])
    np.testing.assert_allclose(selectivity(length, 2, np.log(3) / 10, 50, 0), [0.25, 0.5, 0.75])
    np.testing.assert_allclose(selectivity(length, 3, 10, 50, 0.4), [1 / np.e, 1, 0.4 + 0.6 / np.e])


@given(st.floats(106, 114), st.floats(-4, 4), st.floats(0.1, 10))
def test_overlaps_add_up_to_the_square_and_centre_on_it(lon, lat, side):
    grid = Grid(100, 12, 2, 3, np.full((8, 10), 3))
    overlap = square_overlap(grid, *np.array([[lon], [lat], [side], [side]])).toarray().reshape(grid.shape)
    assert overlap.sum() == pytest.approx(side**2)
    assert abs(overlap.sum(0) @ grid.lon / side**2 - lon) <= 1 and abs(overlap.sum(1) @ grid.lat / side**2 - lat) <= 1.5


def test_length_bins_are_shared_whole_among_adult_cohorts(parfile):
    species = read_species(Parfile(parfile))
    shares = bins_to_cohorts(np.arange(0.0, 120, 2), species.cohorts)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert not shares[:, :3].any() and shares[0, 3] == 1 and shares[-1, -1] == 1
    edge = (species.length[4] + species.length[5]) / 2  # in the bin from 22 to 24 cm
    np.testing.assert_allclose(shares[11, 4:6], [(edge - 22) / 2, (24 - edge) / 2])


@pytest.fixture
def one_fishery(folder):
    return folder.set_list("mask_fishery_sp", "1 0 0").set_list("mask_fishery_no_effort", "0 0 0")


def test_every_dropped_record_is_counted_with_its_reason(one_fishery):
    one_fishery.set(frq_likelihood=0).set_catch(
        "1 2001 5 15 S 3 185 18 100 1",
        "1 2001 5 15 S 3 -175 18 100 2",
        "9 2001 5 15 L 3 185 18 100 4",
        "1 1999 5 15 S 3 185 18 100 8",
        "1 2001 5 15 S 3 185 18 0 16",
        "1 2001 5 15 S 50 185 18 100 32",
        "1 2001 5 15 S -25 135 18 100 64",
        "1 2001 5 15 S 33 185 18 100 128",
    )
    experiment = one_fishery.open()
    assert experiment.dropped.set_index("reason")["amount"].to_dict() == {
        "the fishery is not in this run": 4,
        "outside the period of the run": 8,
        "no effort": 16,
        "the centre is outside the grid": 32,
        "the centre is on land": 64,
        "the square reaches over the edge of the grid": 128,
    }
    assert (
        experiment.simulate()["observed_catch"].sel(lat=3, lon=185).squeeze().values.tolist() == [0] * 4 + [3] + [0] * 7
    )
    assert "the centre is on land" in experiment.check()


def test_catch_of_one_record_by_hand(one_fishery):
    run = one_fishery.set(frq_likelihood=0).set_catch("1 2001 2 15 S 3 185 6 40 10").open().simulate()
    cell = run.sel(lat=3, lon=185)
    moved = cell["density"][0].to_numpy()
    start = np.concatenate([moved[2:-2], [moved[-2:].sum()]])  # the adults of the second step
    taken = 40 * 0.003 * 1.002 * selectivity(run["length"].values[3:], 3, 13, 50, 0.4) * start
    tonnes = taken @ run["weight"].values[3:] / 1000 * float(cell["cell_area"])
    assert float(cell["predicted_catch"].sum()) == pytest.approx(tonnes, rel=2e-3)  # cap(x) is 0.999 x


@pytest.mark.parametrize(("skipped", "samples"), [(0, 4), (1, 3), (3, 3), (4, 2)])
def test_a_quarter_with_a_skipped_step_is_left_out_whole(one_fishery, skipped, samples):
    assert f"{samples} length samples" in repr(one_fishery.set(nb_step_to_skip=skipped).open())


def test_a_fishery_without_records_gets_a_warning_and_catches_nothing(folder):
    with pytest.warns(sx.SeapodymWarning, match="catch.txt: fishery (P2|S3) has no record"):
        experiment = folder.set_catch("1 2001 5 15 S 3 185 18 100 1").open()
    assert not experiment.simulate()["predicted_catch"].sel(fishery=["P2", "S3"]).fillna(0).any()
    assert experiment.cost_and_gradient()[1]["q_sp_fishery/P2"] == 0


def test_a_square_across_the_seam_lies_whole_in_a_region_that_goes_right_round():
    samples = pd.DataFrame({"west": [0, 0], "east": [360, 180], "south": -10, "north": 10, "start": 24000})
    records = pd.DataFrame({"lon": [0.0], "lat": 0, "resolution": 4, "width": 4, "start": 24000})
    assert shares_in_regions(samples, records).toarray().ravel().tolist() == [1, 0.5]
