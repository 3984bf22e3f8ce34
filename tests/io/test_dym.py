import struct

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import seapodym_xr as sx
from seapodym_xr.io.dym import DymFile


def by_hand(path, levels=(2000.0416, 2000.125)):
    """Two rows of three cells, north first, with one land cell."""
    parts = [
        np.array([170, 180, 190] * 2 + [5] * 3 + [-5] * 3 + list(levels), "<f4"),
        np.array([3, 3, 0, 3, 2, 1], "<i4"),
        np.array([[1, 2, 0, 4, 5, 6]] * np.arange(1, len(levels) + 1)[:, None], "<f4"),
    ]
    header = struct.pack("<4siffiiiff", b"DYM2", 0, 0, 6 * len(levels), 3, 2, len(levels), levels[0], levels[-1])
    path.write_bytes(header + b"".join(part.tobytes() for part in parts))
    return path


def test_reads_the_layout_and_writes_it_back_byte_for_byte(tmp_path):
    field = xr.open_dataset(by_hand(tmp_path / "sst.dym"))["sst"]
    np.testing.assert_array_equal(field[1], [[8, 10, 12], [2, 4, np.nan]])
    assert field["lat"].values.tolist() == [-5, 5] and field["mask"].values.tolist() == [[3, 2, 1], [3, 3, 0]]
    assert [str(date)[:10] for date in field["time"].values] == ["2000-01-15", "2000-02-15"]
    sx.write_dym(field, tmp_path / "copy.dym")
    assert (tmp_path / "copy.dym").read_bytes() == (tmp_path / "sst.dym").read_bytes()


def test_levels_can_be_cohorts_or_weeks(tmp_path):
    assert xr.open_dataarray(by_hand(tmp_path / "a.dym", (1, 2, 3)))["cohort"].values.tolist() == [0, 1, 2]
    weeks = xr.open_dataarray(by_hand(tmp_path / "b.dym", (2001 + 3.5 / 365, 2001 + 10.5 / 365)))
    assert [str(date)[:10] for date in weeks["time"].values] == ["2001-01-04", "2001-01-11"]


def test_only_the_levels_that_are_used_are_read(tmp_path, monkeypatch):
    asked = []
    read = DymFile.read
    monkeypatch.setattr(DymFile, "read", lambda self, levels: asked.append(levels.tolist()) or read(self, levels))
    path = by_hand(tmp_path / "a.dym", 2000 + (np.arange(5) + 0.5) / 12)
    field = xr.open_dataarray(path)
    chunked = xr.open_dataarray(path, chunks={"time": 2})
    assert not asked
    assert field[3, 0, [2, 0]].values.tolist() == [24, 16] and asked == [[3]]
    xr.testing.assert_identical(chunked.compute(), field.load())


@given(st.sampled_from([-30, -170, 20, 150, 300]), st.booleans(), st.integers(0, 99))
def test_round_trip_from_any_orientation(tmp_path_factory, west, flipped, seed):
    values = np.random.default_rng(seed).uniform(1, 2, (2, 3, 6)).astype(np.float32)
    values[:, 1, seed % 6] = np.nan
    time = xr.date_range("1999-12-01", periods=2, freq="MS")
    field = xr.DataArray(values, {"time": time, "lat": [-2.0, 0, 2], "lon": west + 15.0 * np.arange(6)})
    path = tmp_path_factory.mktemp("dym") / "field.dym"
    sx.write_dym(field[:, ::-1].T if flipped else field, path)
    again = xr.load_dataarray(path)
    np.testing.assert_array_equal(again.sel(lon=field["lon"].values % 360), values)
    assert np.all(np.diff(DymFile(path).lon) == 15) and again["time"].dt.month.values.tolist() == [12, 1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda raw: raw[:-4], "truncated.*2 levels of 3 x 2 cells"),
        (lambda raw: raw[:20], "truncated"),
        (lambda raw: b"", "truncated"),
        (lambda raw: raw + raw, "too long"),
        (lambda raw: b"DYM1" + raw[4:], "not a DYM2 file"),
        (lambda raw: raw[:16] + struct.pack("<ii", 2**30, 2**30) + raw[24:], "truncated"),
        (lambda raw: raw[:16] + struct.pack("<i", -3) + raw[20:], "damaged"),
    ],
)
def test_damaged_files_are_refused(tmp_path, damage, message):
    path = by_hand(tmp_path / "bad.dym")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(sx.InputError, match=f"bad.dym: .*{message}"):
        xr.open_dataset(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = by_hand(tmp_path / "a.dym")
    field = xr.load_dataarray(path)
    before = path.read_bytes()
    with pytest.raises(sx.OutputError, match="already exists"):
        sx.write_dym(field * 2, path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(sx.OutputError, match="No space left"):
        sx.write_dym(field * 2, path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before
