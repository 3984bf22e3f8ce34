"""The readers take DataFrames as they take files, and read their own results back unchanged."""

import copy
import io

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from download_samples import INDIAN, LONGLINE, SEINE, SIZES, saved

import seapodym_xr as sx
from seapodym_xr.io.downloads.lengths import as_samples

PLAIN = """ Year ,MONTH,Lat,Lon,Resolution,Effort,Catch,Set Type
2001,5,2.5,-172.5,5,10,2.25,log
2001,6,2.5,172.5,5,,7,log
,,,,,,,
2002,1,-7.5,172.5,5,3,,una
2002,12,-7.5,172.5,5,4,0,
"""
INDIAN_SIZES = "Year,MonthStart,MonthEnd,Grid,FirstClassLow,SizeInterval,C001,C002\n1996,4,6,6205055,10,2,,3\n"
ACROSS_GREENWICH = "year,month,lat,lon,res,length,bin_width,fish\n2001,2,0.3,0.1,0.7,40.1,0.1,3\n"
VERSION_2 = "1\n2\nf yr mm dd gr lat lon res E C\n5 2001 1 15 S 2.5 175 F 2 7\n5 2001 2 15 S 5 -170 T 0.1 0.3\n"
LAYOUTS = {
    "plain": (sx.read_catch, PLAIN, {"species": "skipjack"}),
    "wcpfc": (sx.read_catch, SEINE, {"species": "skj"}),
    "iattc": (sx.read_catch, LONGLINE, {"species": "bet", "units": "fish", "flag": "jpn"}),
    "iotc": (sx.read_catch, INDIAN, {"species": "skj", "gear": "PS"}),
    "wcpfc lengths": (sx.read_lengths, SIZES, {"species": "skj"}),
    "iotc lengths": (sx.read_lengths, INDIAN_SIZES, {}),
    "lengths across Greenwich": (sx.read_lengths, ACROSS_GREENWICH, {}),
}


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert found.attrs == expected.attrs


def records(**changes):
    columns = {"year": [2001, 2001, 2002], "month": [5, 12, 1], "lat": 2.5, "lon": 172.5, "resolution": 5}
    return pd.DataFrame(columns | {"effort": [1, 2, 3], "catch": [0.5, 0, 7], "flag": "JP"} | changes)


def dated(dates, name="time"):
    return records(**{name: dates}).drop(columns=["year", "month"])


@pytest.mark.parametrize("options", [{}, {"dtype": str}, {"dtype": "category"}, {"dtype_backend": "numpy_nullable"}])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_frame_reads_as_its_file_does(layout, options, tmp_path):
    read, text, arguments = LAYOUTS[layout]
    frame = pd.read_csv(io.StringIO(text), **options)
    before = frame.copy()
    assert_same(read(frame, **arguments), read(saved(tmp_path, text), **arguments))
    assert_same(frame, before)


@pytest.mark.parametrize("layout", [*LAYOUTS, "version 2"])
def test_a_result_reads_back_as_itself(layout, tmp_path):
    read, text, arguments = LAYOUTS.get(layout, (sx.read_catch, VERSION_2, {}))
    table = read(saved(tmp_path, text), **arguments)
    assert_same(read(table, **arguments), table)
    edited = table.iloc[::-2].assign(gear="Small boats")
    assert_same(read(edited, **arguments | {"gear": None})[edited.columns], edited.reset_index(drop=True))
    units = {"units": "fish"} if layout == "iattc" else {}
    assert_same(read(table.iloc[:0], **units), table.iloc[:0])
    table.to_csv(tmp_path / "saved.csv", index=False)
    pd.testing.assert_frame_equal(read(tmp_path / "saved.csv", **arguments), table, check_exact=True)


def test_numbers_keep_every_bit(tmp_path):
    random = np.random.default_rng(0)
    columns = ["lat", "lon", "resolution", "width", "effort", "catch"]
    frame = pd.DataFrame(random.random((500, 6)) * [80, 360, 5, 10, 1e-9, 1e20], columns=columns)
    frame = frame.assign(year=2001, month=1)
    frame.to_csv(tmp_path / "saved.csv", index=False)
    for source in (frame, frame.astype(object), tmp_path / "saved.csv"):
        np.testing.assert_array_equal(sx.read_catch(source)[columns], frame[columns])


DATES = pd.to_datetime(["2001-05-31 23:00", "2001-12-01 00:00", "2002-01-15 12:00"])
HELD_AS = {
    "year in the index": records().set_index("year"),
    "a MultiIndex": records().set_index(["year", "month", "lat", "lon"]),
    "an index that repeats a column": records().set_index("year", drop=False),
    "duplicate labels": records().set_axis(["a", "a", "b"]),
    "floats": records().astype({"year": float, "month": "float32"}),
    "nullable": records().convert_dtypes(),
    "categorical": records().astype("category"),
    "datetimes": dated(DATES),
    "a time zone": dated(DATES.tz_localize("Etc/GMT-12"), "Date"),
    "plain dates": dated(DATES.date, "date"),
    "dates as text": dated(DATES.strftime("%Y-%m-%d")),
    "periods": dated(DATES.to_period("M")),
    "cftime": dated([cftime.Datetime360Day(date.year, date.month, 30) for date in DATES]),
    "dates in an index without a name": dated(DATES).set_index("time").rename_axis(None),
}


@pytest.mark.parametrize("form", HELD_AS)
def test_frames_as_people_hold_them(form):
    assert_same(sx.read_catch(HELD_AS[form]), sx.read_catch(records()))


def test_a_file_can_have_dates_too(tmp_path):
    assert_same(sx.read_catch(saved(tmp_path, dated(DATES).to_csv(index=False))), sx.read_catch(records()))


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA])
def test_gaps_are_counted(gap):
    table = sx.read_catch(records(catch=pd.Series([gap, 2, 3], dtype=object), effort=pd.array([1, gap, 3], "Int64")))
    assert table.attrs["dropped"] == [
        {"reason": "its catch is missing", "records": 1, "catch": 0},
        {"reason": "no effort", "records": 1, "catch": 2},
    ]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (records(month=[5, 13, 1]).set_axis([10, 20, 30]), "the DataFrame, row 20: the month is 13"),
        (records(lat=[0, 0, None]).set_axis(list("aab")), r"row b \(at position 2\): lat is ''"),
        (records(catch=[1, np.inf, 1]).set_index(["year", "month"]), r"row \(2001, 12\): catch is 'inf'"),
        (records(year=[2001, 2001.5, 2002]), "row 1: the year is 2001.5"),
        (records(catch=True), "catch is 'True'"),
        (records(catch="1_5"), "catch is '1_5'"),
        (records(effort=pd.Timedelta(days=2)), "effort is '2 days"),
        (records(width=0), "the width is 0"),
        (records(Catch=1), "the DataFrame: there are two columns called catch"),
        (records().drop(columns="effort"), "the DataFrame: it has no column effort"),
        (dated([DATES[0], pd.NaT, DATES[2]]), "row 1: time is ''"),
        (dated("01/02/2001"), "not a date such as"),
        (dated(DATES.to_period("Q")), "time is '2001Q2'"),
        (dated(DATES.to_period("3M")), "not a date such as"),
        (dated(DATES).assign(year=2001), "row 2: .* not in the row's year"),
        (records().set_index(["year", "flag"]).iloc[1:].unstack(), "several levels"),
        (pd.DataFrame(), "it has no columns"),
        ({"year": [2001]}, "not a dict"),
    ],
)
def test_mistakes(frame, message):
    with pytest.raises(sx.InputError, match=message):
        sx.read_catch(frame)


def test_a_results_account_is_carried_on_and_its_units_are_held_to(tmp_path):
    table = sx.read_catch(saved(tmp_path, LONGLINE), "bet", units="fish")
    before = copy.deepcopy(table.attrs)
    again = sx.read_catch(table.assign(catch_rate=1), "bigeye", units="fish", flag="KOR")
    assert again.attrs == before | {"dropped": [*before["dropped"], again.attrs["dropped"][-1]]}
    assert again.attrs["dropped"][-1] == {"reason": "another flag", "records": 2, "catch": 30}
    assert table.attrs == before
    with pytest.raises(sx.InputError, match="its catch is in 'fish', and not 't'"):
        sx.read_catch(table)
    with pytest.raises(sx.InputError, match="this effort is in hooks, and not days"):
        sx.read_catch(table, units="fish", effort_units="days")


def test_catch_alone(tmp_path):
    frame = pd.concat([records(effort=[0, None, 3]), records(effort=[None, 2, -1])])
    table = sx.read_catch(frame, has_effort=False)
    np.testing.assert_array_equal(table[["effort", "catch"]], [[np.nan, 0.5], [3, 7], [np.nan, 0.5], [2, 0]])
    assert [item["reason"] for item in table.attrs["dropped"]] == [
        "its effort or catch is negative",
        "neither catch nor effort",
    ]
    assert_same(sx.read_catch(table, has_effort=False), table)
    without = sx.read_catch(records().drop(columns="effort"), has_effort=False)
    np.testing.assert_array_equal(without[["effort", "catch"]], [[np.nan, 0.5], [np.nan, 7]])
    mixed = sx.read_catch(saved(tmp_path, INDIAN), "skj", has_effort=False)
    np.testing.assert_array_equal(mixed[["effort", "catch"]], [[np.nan, 3.5], [np.nan, 4]])


def test_seapodyms_regions_read_back_as_themselves(tmp_path):
    regions = "1 -170 -160 0 10\n2 150 150 5 5\n"
    samples = "2000 1 2 S5 1 4 6\n2000 1 2 S5 2 0 9\n"
    table = sx.read_lengths(saved(tmp_path, f"2 1 2\n{regions}2 20 2.5\n{samples}"))
    assert table[["west", "east"]].values.tolist() == [[190, 200], [190, 200], [150, 150]]
    assert_same(sx.read_lengths(table), table)


@pytest.mark.parametrize("form", HELD_AS)
def test_a_frame_without_rows(form):
    empty = HELD_AS[form].iloc[:0]
    assert_same(sx.read_catch(empty), sx.read_catch(records()).iloc[:0])


@pytest.mark.parametrize("dates", [DATES, DATES.to_period("M"), DATES.to_period("Q")])
def test_lengths_by_date(dates):
    table = sx.read_lengths(dated(dates).assign(length=40, fish=1), bin_width=2)
    assert table[["year", "quarter"]].values.tolist() == [[2001, 2], [2001, 4], [2002, 1]]


def test_the_quarters_of_another_year_are_refused():
    with pytest.raises(sx.InputError, match="Q-MAR"):
        sx.read_lengths(dated(DATES.to_period("Q-MAR")).assign(length=40, fish=1), bin_width=2)


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_edges_that_differ_by_rounding_are_one_edge(dtype):
    lengths = (np.arange(300, 900) / 10).astype(dtype)
    sample = {"year": 2001, "quarter": 1, "west": 160, "east": 165, "south": 0, "north": 5}
    fish = np.arange(1.0, 601)
    table = sx.read_lengths(pd.DataFrame(sample | {"length": lengths, "bin_width": dtype(0.1), "fish": fish}))
    samples = as_samples(table, "seine")
    np.testing.assert_array_equal(samples.bin_edges[:-1], lengths)
    np.testing.assert_allclose(samples.counts, [fish], rtol=1e-14)


def test_a_climate_index_from_pandas(tmp_path):
    values = np.arange(24.0).reshape(2, 12) / 7
    values[0, 3] = np.nan
    values[1, 11] = -999.9
    wide = pd.DataFrame(values, [2000, 2001], range(1, 13))
    expected = sx.read_climate_index(saved(tmp_path, wide.to_csv(header=False)))
    assert len(expected) == 22
    series = pd.Series(values.ravel(), pd.date_range("2000-01", periods=24, freq="MS"))
    named = wide.set_axis(series.index[:12].strftime("%b"), axis="columns")
    long = pd.DataFrame({"Year": series.index.year, "Month": series.index.month, "SOI": series.to_numpy()})
    for data in (
        wide,
        pd.DataFrame(values, [2000, 2001]),
        pd.read_csv(tmp_path / "data.csv", header=None, dtype=str),
        named.sort_index(axis="columns"),
        named.assign(annual=0.5),
        named.reset_index(names="YEAR"),
        long.iloc[::-1],
        long.set_index(["Year", "Month"])["SOI"],
        series,
        series.to_period("M").to_frame(),
        expected.to_series(),
    ):
        xr.testing.assert_equal(sx.read_climate_index(data), expected)
    for data, message in (
        (series.resample("D").ffill(), "the month 2000-01 is there twice"),
        (pd.concat([wide, wide]), "the year 2000 is there twice"),
        (wide.add_prefix("m"), "twelve columns named"),
        (wide.reset_index(drop=True), "the year is 0"),
        (long.assign(other=1), "no column value"),
        (series.reset_index(drop=True), "must hold dates"),
    ):
        with pytest.raises(sx.InputError, match=message):
            sx.read_climate_index(data)
