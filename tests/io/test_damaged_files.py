"""Whatever a file holds, reading it ends in a result or in one of the package's own errors.

SEAPODYM_FUZZ=3000 makes each property try that many files.
"""

import gzip
import io
import os
import random
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import write_recipe
from test_text_readers import CATCH, LENGTHS

import seapodym_xr as sx
from seapodym_xr.config.reading import read_config
from seapodym_xr.io.dym import write_maps
from seapodym_xr.io.stored.journal import Journal
from seapodym_xr.io.tables.catch import read_catch_files
from seapodym_xr.io.tables.lengths import read_length_files
from seapodym_xr.io.tables.maps import read_mask

HERE = Path(__file__).parents[1]
WORDS = b"0 1 -1 2.5 13 99999 1e18 1e308 -1e308 1e-320 nan inf NA x 0,5 true 0000 [] {} 2001-13 1_0".split()
MARKS = [b"", b" ", b"\n", b"\0", b"\xff", "\u0663".encode(), *(bytes([mark]) for mark in b"\"',;|\t#<>&=[]{}$~/.-")]
SHEETS = {
    "plain": "year,month,lat,lon,resolution,species,effort,catch\n"
    "2000,1,2.5,162.5,5,skj,10,20\n2000,2,-2.5,-172.5,5,skj,1,0\n",
    "wcpfc": "yy,mm,lat5,lon5,days,sets_una,skj_c_una\n2000,1,05S,165W,3,2,40\n2000,2,10N,150E,0,0,0\n",
    "iattc": "Year,Month,Flag,LatC5,LonC5,Hooks,SKJn,SKJmt\n"
    "2000,1,JPN,2.5,-122.5,1000,3,0.1\n2000,2,JPN,7.5,-92.5,500,0,0\n",
    "iotc": "Fleet,Year,MonthStart,MonthEnd,Grid,Effort,EffortUnits,CatchUnits,SKJ-FS\n"
    "ESP,2000,1,1,5204055,12,FHOURS,MT,30\n",
}
MEASURED = (
    "year,quarter,west,east,south,north,length,bin_width,fish\n2000,1,140,150,0,10,40,2,7\n2000,2,140,150,0,10,42,2,3\n"
)
SIZED = "Year,MonthStart,MonthEnd,Grid,FirstClassLow,SizeInterval,MeasureType,C001,C002\n2000,1,3,6200050,10,1,FL,3,4\n"


def damaged(raw, seed):
    """One to three slips: a word replaced, a mark put in or over another, a line lost or repeated, or the end lost."""
    rng = random.Random(seed)
    for _ in range(rng.randint(1, 3)):
        words, lines = list(re.finditer(rb"[\w.+-]+", raw)), list(re.finditer(rb".*\n", raw))
        numbers = [word for word in words if word[0][-1:].isdigit()]
        at, kind = rng.randrange(len(raw) + 1), rng.random()
        if kind < 0.55 and numbers:
            (at, end), new = rng.choice(rng.choice([words, numbers, numbers])).span(), rng.choice(WORDS)
        elif kind < 0.7 and lines:
            (at, end), new = (line := rng.choice(lines)).span(), line[0] * rng.choice([0, 2])
        else:
            end, new = at + rng.choice([0, 1, 1, 1, len(raw)]), rng.choice(MARKS)
        raw = raw[:at] + new + raw[end:]
    return raw


def zipped(raw, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr(zipfile.ZipInfo("table.csv"), raw, method)
    return buffer.getvalue()


def skipjack(path):
    return sx.read_catch(path, "skj", resolution=1)


@pytest.fixture(scope="module")
def readers(parfile, tmp_path_factory):
    """Each kind of file: a sound one, and how it is read."""
    home = Path(shutil.copytree(parfile.parent, tmp_path_factory.mktemp("damaged") / "run"))
    write_maps(
        home / "small.dym", np.ones((2, 2, 3)), [1, 2, 3], np.array([0, 1]), [2000.04, 2000.125], np.ones((2, 3))
    )
    Journal(home / "sound", "fit", "abc").add("key", [1.5])
    recipe = write_recipe(home, {"estimates": None, "use_estimates": None})
    subprocess.run(
        [sys.executable, "-m", "seapodym_xr", "convert", home / "parfile.xml", "-o", home / "4.toml"], check=True
    )
    gridded = struct.pack("<5i8f4i", 2000, 1, 2000, 2, 1, *[150, 160, 10, 0] * 2, 68, 84, 84, 100)
    kinds = {
        "catch.txt": (CATCH, lambda path: (read_catch_files([path]), read_catch_files([path], 2))),
        "catch.dat": (CATCH, sx.read_catch),
        "lengths.txt": (LENGTHS, lambda path: (read_length_files([path]), sx.read_lengths(path))),
        "mask.txt": ("3 2 0\n1 3 3\n", lambda path: read_mask(path, (2, 3), 3)),
        **{f"{name}.csv": (text, skipjack) for name, text in SHEETS.items()},
        "measured.csv": (MEASURED, sx.read_lengths),
        "sized.csv": (SIZED, sx.read_lengths),
        "catch.zip": (zipped(SHEETS["plain"]), skipjack),
        "catch.gz": (gzip.compress(SHEETS["plain"].encode(), mtime=0), skipjack),
        "catch.bin": (gridded + struct.pack("<2i2f", 1, 2, 3, 4) * 2, skipjack),
        "index.txt": ("".join(f"{year}{' -1.5' * 12}\n" for year in (2000, 2001)), sx.read_climate_index),
        "field.dym": ((home / "small.dym").read_bytes(), xr.load_dataset),
        "checkpoint": ((home / "sound").read_bytes(), lambda path: Journal(path, "fit", "abc")),
        "version4.xml": (parfile.read_bytes(), read_config),
        "opened.xml": (parfile.read_bytes(), sx.open_experiment),
        "version2.xml": ((HERE / "parfile_run/version2.xml").read_bytes(), read_config),
        "papers.toml": (recipe.read_bytes(), read_config),
        "version4.toml": ((home / "4.toml").read_bytes(), read_config),
    }
    return {
        name: (home / name, raw.encode() if isinstance(raw, str) else raw, read) for name, (raw, read) in kinds.items()
    }


KINDS = """catch.txt catch.dat lengths.txt mask.txt plain.csv wcpfc.csv iattc.csv iotc.csv measured.csv sized.csv
catch.zip catch.gz catch.bin index.txt field.dym checkpoint version4.xml opened.xml version2.xml papers.toml
version4.toml"""


@pytest.mark.filterwarnings("ignore::seapodym_xr.errors.SeapodymWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS.split())
def test_any_damage_ends_in_a_result_or_an_error_of_our_own(readers, kind):
    path, raw, read = readers[kind]
    path.write_bytes(raw)
    assert read(path) is not None

    @settings(max_examples=int(os.environ.get("SEAPODYM_FUZZ", 30)))
    @given(st.integers(0, 2**32).map(lambda seed: damaged(raw, seed)))
    def reads(changed):
        path.write_bytes(changed)
        with suppress(sx.SeapodymError):
            read(path)

    reads()


def claiming(raw, size):
    """A zip whose headers give another unpacked size."""
    raw = bytearray(raw)
    struct.pack_into("<I", raw, raw.rindex(b"PK\x01\x02") + 24, size)
    return bytes(raw)


def dym_header(side):
    return struct.pack("<4siffiiiff", b"DYM2", 0, 0, 0, side, side, 1, 0, 0)


ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
ENORMOUS = {
    "huge.dym": (dym_header(2**30), "is truncated"),
    "laughs.xml": (f'<!DOCTYPE par [<!ENTITY e0 "ha">{ENTITIES}]><par>&e12;</par>', "entities are not allowed"),
    "outside.xml": ('<!DOCTYPE par [<!ENTITY e SYSTEM "mask.txt">]><par>&e;</par>', "entities are not allowed"),
    "deep.xml": ("<par>" + "<a>" * 5000 + "</a>" * 5000 + "</par>", "limit of 32 tags within"),
    "wide.xml": ("<par>" + "<a/>" * 200_000 + "</par>", "limit of 100,000 tags"),
    "long.xml": (" " * (5 << 20), "limit of 4,194,304 bytes"),
    "deep.toml": ("a = " + "[" * 5000, "limit of 32 levels"),
    "dotted.toml": ("a" + ".a" * 100_000 + " = 1", "limit of 32 levels"),
    "bomb.zip": (claiming(zipped("0"), 2**32 - 2), "limit of 536,870,912 bytes when unpacked"),
    "liar.zip": (claiming(zipped(bytes(1 << 24)), 100), "cannot be unpacked"),
    "bzip.zip": (zipped("0", zipfile.ZIP_BZIP2), "Unzip it first"),
    "bomb.gz": (gzip.compress(bytes(1 << 23)) * 1000, "limit of 536,870,912 bytes when unpacked"),
    "lines.gz": (gzip.compress(b"\n" * (1 << 24)), "limit of 10,000,000 lines"),
    "line.csv": ("year," + "1" * 10**6, "limit of 250,000 characters"),
    "columns.csv": ("year" + ",a" * 5000, "limit of 2,000 columns"),
    "bins.len": ("1 1 9000\n1 0 1 0 1\n10000 0 1\n" + "2000 1 1 S1 1 -1\n" * 9000, "limit of 50,000,000 samples times"),
}
UNDER_A_CAP = """
import resource, sys, xarray, seapodym_xr as sx
readers = {"dym": xarray.open_dataset, "xml": sx.open_experiment, "toml": sx.open_experiment, "len": sx.read_lengths}
import seapodym_xr.opening
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, [used + (400 << 20)] * 2)
for name in sys.argv[1:]:
    try:
        readers.get(name.split(".")[1], sx.read_catch)(name)
    except sx.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps memory as Linux does")
def test_enormous_claims_are_refused_within_a_memory_cap(tmp_path):
    for name, (raw, _) in ENORMOUS.items():
        (tmp_path / name).write_bytes(raw.encode() if isinstance(raw, str) else raw)
    hollow = {"hollow.dym": (dym_header(9000), 40 + 16 * 9000**2), "hollow.csv": (b"", 1 << 30)}
    for name, (start, size) in hollow.items():
        (tmp_path / name).write_bytes(start)
        os.truncate(tmp_path / name, size)
    vast = {"forcing.built_in.cell_size": 0.1, "forcing.built_in.years": 400}
    expected = {name: message for name, (_, message) in ENORMOUS.items()} | dict.fromkeys(hollow, "more than the limit")
    expected[write_recipe(tmp_path, vast).name] = "cells times steps"
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *expected], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, (name, message) in zip(done.stdout.splitlines(), expected.items(), strict=True):
        assert name in line and message in line
