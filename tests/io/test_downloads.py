"""Catch, length and climate tables. The samples here are made up, in each commission's layout."""

import gzip
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from download_samples import INDIAN, LONGLINE, SEINE, SIZES, saved
from support import UNFISHED, small

import seapodym_xr as sx
from seapodym_xr.io import limits


def rows(table, *columns):
    return table[list(columns)].values.tolist()


def dropped(table):
    return [(item["records"], item["catch"]) for item in table.attrs["dropped"]]


def test_wcpfc_corners_set_types_and_withheld_cells(tmp_path):
    whole = sx.read_catch(saved(tmp_path, SEINE), "skipjack")
    assert rows(whole, "lat", "lon", "resolution", "effort", "catch") == [
        [-2.5, 197.5, 5, 10.5, 150.25],
        [2.5, 182.5, 5, 3, 0],
    ]
    assert dropped(whole) == [(1, 0), (1, 9)] and "withheld" in whole.attrs["dropped"][0]["reason"]
    logs = sx.read_catch(tmp_path / "data.csv", "SKJ", set_type="log")
    assert rows(logs, "effort", "catch") == [[2, 50]] and logs.attrs["effort_units"] == "sets"


def test_a_blank_is_not_a_zero_and_a_species_has_its_own_column(tmp_path):
    found = sx.read_catch(saved(tmp_path, SEINE.replace('"100.25"', '""')), "skj")
    assert len(found) == 1 and "its catch is missing" in [item["reason"] for item in found.attrs["dropped"]]
    text = "Catch by flag, year, month\nyear,month,lat,lon,res,effort,catch,skj,yft\n2001,1,0.5,170.5,1,2,100,70,30\n"
    assert rows(sx.read_catch(saved(tmp_path, text), "yellowfin tuna"), "catch") == [[30]]


def test_iattc_catch_in_the_other_unit_is_not_a_zero(tmp_path):
    with zipfile.ZipFile(tmp_path / "ll.zip", "w") as archive:
        for name in ("LLMt.csv", "LLNum.csv", "notes.pdf"):
            archive.writestr(name, LONGLINE)
    tonnes = sx.read_catch(tmp_path / "ll.zip", "bigeye", units="t")
    fish = sx.read_catch(tmp_path / "ll.zip", "bigeye", units="fish")
    assert rows(tonnes, "lon", "catch") == [[227.5, 1.5], [227.5, 0.5]] and dropped(tonnes) == [(2, 30)]
    assert rows(fish, "catch") == [[30], [0], [10]]
    assert rows(sx.read_catch(tmp_path / "ll.zip", "bet", flag="jpn", units="fish"), "effort") == [[1000], [500]]


def test_iotc_grid_codes_and_units_of_effort(tmp_path):
    with pytest.raises(sx.InputError, match="FHOURS, TRIPS"):
        sx.read_catch(saved(tmp_path, INDIAN), "skipjack")
    seine = sx.read_catch(tmp_path / "data.csv", "skipjack", gear="PS")
    assert rows(seine, "lat", "lon", "resolution", "catch") == [[-4.5, 55.5, 1, 3.5], [-4.5, 55.5, 1, 0]]
    assert dropped(seine) == [(1, 4), (1, 8), (1, 16)]
    assert rows(sx.read_catch(tmp_path / "data.csv", "skj", effort_units="trips"), "lat", "lon", "resolution") == [
        [7.5, 72.5, 5]
    ]


SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "lower case": str.lower,
    "blank rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "title": lambda text: "Catch by year, 2001 edition\n\n" + text,
    "gzip": lambda text: gzip.compress(text.encode()),
}
READERS = {
    "seine": (SEINE, lambda path: sx.read_catch(path, "skj")),
    "longline": (LONGLINE, lambda path: sx.read_catch(path, "bet")),
    "indian": (INDIAN, lambda path: sx.read_catch(path, "skj", gear="PS")),
    "sizes": (SIZES, lambda path: sx.read_lengths(path, "skj")),
    "plain": ("year,month,lat,lon,res,effort,catch\n2001,1,0.5,-170.5,1,2.25,7.5\n", sx.read_catch),
    "seapodym": (
        "1\n1\nf,yr,mm,dd,gr,lat,lon,res,E,C\n5,2001,1,15,S,0.5,170.5,1,2.25,7.5\n",
        lambda path: sx.read_catch(path, fishery="S5").drop(columns="fishery"),
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", READERS)
def test_files_as_people_save_them(layout, saving, tmp_path):
    text, read = READERS[layout]
    clean = read(saved(tmp_path, text))
    assert len(clean)
    pd.testing.assert_frame_equal(read(saved(tmp_path, SAVINGS[saving](text))), clean)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SEINE, {}, "several species. Give species as one of SKJ, YFT"),
        (SEINE, {"species": "skj", "set_type": "dfad"}, "Choose from LOG, UNA"),
        (SEINE, {"species": "skj", "flag": "JPN"}, "no row has the flag"),
        (SEINE.replace('"10.5"', '"ten"'), {"species": "skj"}, "line 2: days is 'ten'"),
        (SEINE.replace('"05S"', '"-5"'), {"species": "skj"}, "line 2: lat5 is '-5'"),
        (SEINE[:-20], {"species": "skj"}, "line 5: .* cut short"),
        ("year,month,lat,lon,effort,catch\n2001,1,0,180,1,1\n", {}, "how large its squares"),
        ("year,month,lat,lon,res,effort,catch\n2001,1,180,0,1,1,1\n", {}, "line 2: the latitude is 180"),
        ("PK broken", {}, "Download it again"),
    ],
)
def test_mistakes(text, options, message, tmp_path):
    with pytest.raises(sx.InputError, match=message):
        sx.read_catch(saved(tmp_path, text), **options)


def test_an_archive_that_expands_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1 << 20)
    with pytest.raises(sx.InputError, match="more than the limit of 1,048,576 bytes when unpacked"):
        sx.read_catch(saved(tmp_path, gzip.compress(b"0" * (2 << 20))))


def test_version_2_text_and_binary(tmp_path):
    text = "1\n1\nf yr mm dd gr lat lon res E C_skj C_yft\n5 2001 1 15 S 2.5 175 F 2 7 9\n"
    assert rows(sx.read_catch(saved(tmp_path, text), "yellowfin"), "resolution", "width", "catch") == [[5, 10, 9]]
    header = struct.pack("<5i8f4i", 2001, 12, 2002, 1, 2, *[100, 290, 40, -40] * 2, 68, 68, 88, 108)
    raw = header + b"".join(struct.pack("<2i3f", i, 3, 4, 5, 6 + i) for i in (1, 2, 3))
    found = sx.read_catch(saved(tmp_path, raw, "S5_skj.bin"), 2, resolution=2)
    assert rows(found, "year", "lat", "lon", "catch") == [[2001, 35, 101, 7], [2002, 35, 103, 8], [2002, 35, 105, 9]]
    with pytest.raises(sx.InputError, match="not the manual's"):
        sx.read_catch(saved(tmp_path, raw[:-4], "S5_skj.bin"), 2, resolution=2)


def test_iotc_length_classes(tmp_path):
    text = "Year,MonthStart,MonthEnd,Grid,FirstClassLow,SizeInterval,C001,C002,C003\n1996,4,6,6205055,10,2,0,3,4\n"
    found = sx.read_lengths(saved(tmp_path, text))
    assert rows(found, "quarter", "south", "west", "length", "fish") == [[2, -10, 55, 12, 3], [2, -10, 55, 14, 4]]


def test_a_recipes_fisheries_are_filters_and_every_record_is_counted(tmp_path):
    saved(tmp_path, SEINE)
    saved(tmp_path, SIZES, "sizes.csv")
    gear = {"selectivity": "saturating", "parameters": {"catchability": 0.01, "selectivity_shape": 20}}
    fisheries = {
        "logs": gear | {"catch": {"file": "data.csv", "set_type": "LOG"}, "lengths": {"file": "sizes.csv"}},
        "west": gear | {"catch": {"file": "data.csv", "set_type": "UNA", "box": [120, 190, -20, 20], "coarsen_to": 10}},
    }
    experiment = small(tmp_path, UNFISHED | {"fisheries": fisheries})
    run = experiment.simulate()
    left_out = experiment.dropped.query("data == 'catch'").groupby("fishery")["amount"].sum()
    np.testing.assert_allclose(run["observed_catch"].sum(["time", "lat", "lon"]) + left_out.values, [50, 109.25])
    assert run["term"].values.tolist() == ["catch/logs", "length/logs", "catch/west"]


def test_climate_tables(tmp_path):
    text = "1999 TITLE\nYEAR JAN\n2000" + "   1.5" * 12 + "\n\nYEAR JAN\n2000" + "  -0.5" * 10 + "-999.9-999.9\n"
    for table, expected in ((0, [1.5] * 12), (-1, [-0.5] * 10)):
        for saving in (text, text.replace(".", ",").encode("utf-16")):
            assert sx.read_climate_index(saved(tmp_path, saving), table).values.tolist() == expected
    newest_first = "2001,1,,3" + ",-9.9" * 9 + "\n2000" + ",0.5" * 12 + "\n-9.9\n"
    found = sx.read_climate_index(saved(tmp_path, newest_first))
    assert found.values.tolist() == [0.5] * 12 + [1, 3] and found["time"].dt.month[-1] == 3
    with pytest.raises(sx.InputError, match="line 6"):
        sx.read_climate_index(saved(tmp_path, text[:-20]))


def test_the_real_downloads(data):
    files = [path for folder in ("wcpfc", "iattc", "iotc") for path in sorted((data / folder).iterdir())]
    tables = {path.name: sx.read_catch(path, species="yellowfin") for path in files}
    assert len(tables) == 8 and all(
        table["lon"].between(0, 360).all() and table["effort"].min() > 0 for table in tables.values()
    )
    seine = sx.read_catch(data / "wcpfc/WCPFC_S_PUBLIC_BY_YY_MM.zip", species="skipjack")
    assert len(seine) + sum(item["records"] for item in seine.attrs["dropped"]) == 39_974
    box = seine.query("year == 2000 and -25 < lat < 25 and 155 < lon < 255")
    assert (len(box), round(box["effort"].sum()), round(box["catch"].sum())) == (213, 19_149, 367_279)
    index = sx.read_climate_index(data / "soi/cpc_soi.txt")
    assert len(index) == 74 * 12 + 1 and index[0] == 1.5
    assert sx.read_lengths(data / "pacific-2deg/skj_LF_5f_PS_EPO_filtered.txt")["length"].between(10, 120).all()


def test_a_plain_tables_own_units_are_followed(tmp_path):
    lines = ["year,month,lat,lon,resolution,effort,catch,catch_units,effort_units"]
    lines += [f"2001,5,2.5,172.5,5,10,{rest}" for rest in ("2,t,days", "500,kg,Days", "70,fish,days", "3,t,sets")]
    path = saved(tmp_path, "\n".join(lines))
    table = sx.read_catch(path, effort_units="days")
    assert table["catch"].tolist() == [2, 0.5]
    assert [one["catch"] for one in table.attrs["dropped"]] == [70, 3]
    assert sx.read_catch(path, units="fish")["catch"].tolist() == [70]
    with pytest.raises(sx.InputError, match="DAYS, SETS, which cannot be added up"):
        sx.read_catch(path)
    with pytest.raises(sx.InputError, match="line 3: the unit of catch is 'LB'"):
        sx.read_catch(saved(tmp_path, "\n".join(lines).replace("kg", "lb")))


def test_a_resolution_cannot_overrule_the_files_own(tmp_path):
    table = sx.read_catch(saved(tmp_path, SEINE), "skj", resolution=1)
    assert set(table["resolution"]) == {5} and "resolution of 1 is not used" in table.attrs["notes"][0]
