import codecs
import re

import numpy as np
import pytest

import seapodym_xr as sx
from seapodym_xr.io.tables.catch import read_catch_files
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.io.tables.maps import read_mask, read_topography

CATCH = """2
1\t1
f\tyr\tmm\tdd\tgr\tlat\tlon\tres\tE\tC
3\t2000\t1\t15\tP\t-17.5\t-152.5\t5\t439\t54.34
12\t2001\t11\t15\tS\t2.5\t160.5\t1\t0.25\t0
"""
LENGTHS = """2\t1\t2
7\t140\t150\t-5\t5
8\t170\t-170\t0\t10
3\t20\t2.5
yr\tqtr\tmo\tf\treg\tLF[1] .. LF[3]
2000\t1\t2\tS5\t8\t4\t5.5\t6
2000\t4\t12\tP3\t7\t9\t-1
"""
SAVED_AS = {
    "plain": str.encode,
    "windows": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "title in a code page": lambda text: ("Données de pêche\n\n" + text).encode("cp1252"),
    "spaces and blank lines": lambda text: text.replace("\t", "   ").replace("\n", " \n\n").encode(),
    "commas": lambda text: text.replace("\t", ",").replace("\n", ",,,\n").encode(),
    "european": lambda text: re.sub(r"(\d)\.", r"\1,", text).replace("\t", ";").encode(),
    "quoted": lambda text: re.sub(r"[^\t\n]+", r'"\g<0>"', text).encode(),
}


def read_catch_file(path, *options):
    return read_catch_files([path], *options)


def saved(tmp_path, raw, name="data.txt"):
    (tmp_path / name).write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return tmp_path / name


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_files_read_the_same_however_they_were_saved(tmp_path, save):
    catch = read_catch_file(saved(tmp_path, save(CATCH)))
    assert catch.values.tolist() == [
        ["P3", 2000, 1, -17.5, 207.5, 5, 5, 439, 54.34],
        ["S12", 2001, 11, 2.5, 160.5, 1, 1, 0.25, 0],
    ]
    (lengths,) = read_length_files([saved(tmp_path, save(LENGTHS))])
    assert lengths.counts.tolist() == [[4, 5.5, 6], [9, 0, 0]] and lengths.bin_edges.tolist() == [20, 22.5, 25, 27.5]
    assert lengths.samples[["fishery", "quarter", "west", "east"]].values.tolist() == [
        ["S5", 1, 170, 190],
        ["P3", 4, 140, 150],
    ]
    mask = read_mask(saved(tmp_path, save("3\t2\t0\n1\t3\t3\n")), (2, 3), 3)
    assert mask.tolist() == [[1, 3, 3], [3, 2, 0]]
    assert read_topography(saved(tmp_path, save("1\t0.5\tNaN\n0.25\t1\t1\n")), mask > 0)[0].tolist() == [0.25, 1, 1]


def test_catch_columns_are_found_by_name(tmp_path):
    swapped = re.sub(r"\t(\S+)\t(\S+)\n", r"\t\2\t\1\n", CATCH)
    assert read_catch_file(saved(tmp_path, swapped)).equals(read_catch_file(saved(tmp_path, CATCH)))


def test_extra_catch_columns_and_header_lines_are_passed_over(tmp_path):
    wider = re.sub(r"(\t\S+\t\S+)\n", r"\1\tJP\n", CATCH).replace("C\tJP\n", "C\tflag\n(no.)\t(year)\t(month)\n")
    assert read_catch_file(saved(tmp_path, wider)).equals(read_catch_file(saved(tmp_path, CATCH)))


def test_region_ids_may_continue_or_restart_in_a_second_file(tmp_path):
    second = "1 1 2\n7 200 210 0 5\n1 10 1\n2000 1 1 S5 7 3\n2000 1 1 S5 8 3\n"
    first, other = read_length_files([saved(tmp_path, LENGTHS), saved(tmp_path, second, "second.txt")])
    assert other.samples["west"].tolist() == [200, 170]
    assert other.samples["region"].isin(first.samples["region"]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("439", "-439", "line 4: the effort is -439"),
        ("54.34", "NA", "line 4: the catch is 'NA'"),
        ("439", "1,439", "line 4: the effort is '1,439'"),
        ("\t11\t", "\t13\t", "line 5: the month is 13"),
        ("\t11\t15", "\t11\t31", "line 5: the day is 31"),
        ("\t0.25", "\t", "line 5: there are 9 values"),
        ("-17.5\t-152.5", "-152.5\t-17.5", "line 4: the latitude is -152.5"),
        ("1\t1\n", "1\t2\n", "line 2: this line declares 3 records, but the file has 2"),
        (CATCH, "", "no numbers"),
    ],
)
def test_bad_catch_files(tmp_path, old, new, message):
    with pytest.raises(sx.InputError, match=f"data.txt.*{message}"):
        read_catch_file(saved(tmp_path, CATCH.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("S5\t8", "S5\t9", "line 6: region 9 is not in the list"),
        ("\t-1\n", "\n", "line 7: there are 6 values"),
        ("5.5", "-5", "line 6: a count is -5"),
        ("\t4\t12", "\t5\t12", "line 7: the quarter is 5"),
        ("2\t1\t2\n7", "20\t1\t2\n7", "cut short"),
        ("8\t170", "7\t170", "line 3: region 7 is listed twice"),
    ],
)
def test_bad_length_files(tmp_path, old, new, message):
    with pytest.raises(sx.InputError, match=f"data.txt.*{message}"):
        read_length_files([saved(tmp_path, LENGTHS.replace(old, new))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 3 3\n", "1 rows of 3 values, but .* 2 rows of 3"),
        ("3 3 3\n3 3\n", "line 2: there are 2 values"),
        ("3 3 3\n3 4 3\n", "line 2: column 2 is 4"),
        ("0 0 0\n0 0 0\n", "every cell is 0"),
        (b"DYM2\0\0\0\0 3", "binary"),
    ],
)
def test_bad_masks(tmp_path, text, message):
    with pytest.raises(sx.InputError, match=f"data.txt.*{message}"):
        read_mask(saved(tmp_path, text), (2, 3), 3)


def test_depths_are_not_taken_for_topography(tmp_path):
    with pytest.raises(sx.InputError, match="not a depth"):
        read_topography(saved(tmp_path, "4000 3000\n"), np.ones((1, 2), bool))
