import codecs
import shutil

import pandas as pd
import pytest
from tracers.tag_tables import HEADER, random_tags, spc_text, write_spc_files

import seapodym_xr as sx

TAGS = random_tags(30, 2001, (170, 200, -10, 10), [40.0, 52.5])
ROW = "1 A 2001 1 31 -2.5 170.25 2001 3 5 1 200 45 NA"


def read(tmp_path, text, name="skj_20010315.txt"):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return sx.read_tags(tmp_path / name)


def test_files_folders_zips_tables_and_frames_agree(tmp_path):
    ordered = TAGS.sort_values("recapture_date", kind="stable")
    names = write_spc_files(ordered, tmp_path / "spc")
    ordered.assign(recapture_lon=ordered["recapture_lon"] - 360 * (ordered["recapture_lon"] > 180)).to_csv(
        tmp_path / "plain.csv", index=False
    )
    archive = shutil.make_archive(tmp_path / "all", "zip", tmp_path / "spc")
    expected = sx.read_tags(ordered)
    assert expected["recapture_day"].tolist() == ordered["recapture_date"].dt.day.tolist()
    assert expected["release_lat"].tolist() == ordered["release_lat"].tolist()
    for source in ([tmp_path / "spc" / name for name in names], tmp_path / "spc", archive, tmp_path / "plain.csv"):
        found = sx.read_tags(source)
        pd.testing.assert_frame_equal(found.iloc[:, 1:-1], expected.iloc[:, 1:-1])
        pd.testing.assert_frame_equal(sx.read_tags(found), found)
    assert sx.read_tags(archive).attrs["groups"] == [f"{name[5:9]}-{name[9:11]}-15" for name in names]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: "\n" + text.replace("\r\n", "\n\n"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" 2001", " \t 2001"),
        lambda text: text.replace(" ", ";").replace(".", ","),
        lambda text: text.replace(HEADER, "any words at all"),
    ],
)
def test_however_it_was_saved(tmp_path, saved):
    pd.testing.assert_frame_equal(read(tmp_path, saved(spc_text(TAGS))), read(tmp_path, spc_text(TAGS)))


def test_every_record_is_accounted_for(tmp_path):
    rows = [ROW, ROW.replace(" 5 1 ", " NA 1 "), ROW.replace("-2.5", "NA"), "4 D 2001 1 1 0 170 NA NA NA NA NA 45 NA"]
    tags = read(tmp_path, "\n".join(["4", HEADER, *rows, ROW]))
    assert tags["recapture_day"].tolist() == [5, 15]
    assert tags.attrs["records"] == 5 == len(tags) + sum(entry["records"] for entry in tags.attrs["dropped"])
    assert len(tags.attrs["dropped"]) == 3
    assert any("no day of recapture" in note for note in tags.attrs["notes"])


def test_an_empty_file_is_still_a_group(tmp_path):
    tags = read(tmp_path, f"0\n{HEADER}\n")
    assert tags.empty and tags.attrs["groups"] == ["2001-03-15"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"2\n{HEADER}\n{ROW}", "line 1: it says that there are 2 records"),
        (f"1\n{HEADER}\n{ROW[:-6]}", "line 3: there are 12 values"),
        (f"1\n{HEADER}\n{ROW.replace('-2.5', '95')}", "line 3: lat is 95"),
        (f"1\n{HEADER}\n{ROW.replace('200 ', '2oo ')}", "line 3: lon_rec is '2oo'"),
        (TAGS.to_csv(index=False, date_format="%d/%m/%Y"), "line 2: release_date is"),
        (TAGS.drop(columns="release_length").to_csv(index=False), "no column release_length"),
        (TAGS.assign(count=2).to_csv(index=False), "each row must be one fish"),
        ("year,catch\n2001,5", "must be recapture_lat"),
    ],
    ids=range(8),
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(sx.InputError, match=message):
        read(tmp_path, text)


def test_all_the_real_files(data):
    tags = sx.read_tags(data / "tags/skj-ds2016.zip")
    assert len(tags) == tags.attrs["records"] == 31_685
    assert len(tags.attrs["groups"]) == 202
