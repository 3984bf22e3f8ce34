"""Read the features of a GeoJSON file or a shapefile."""

import codecs
import io
import json
import os
import re
import struct
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.features import Feature, features_of

FILE_BYTES = 256 << 20  # of each file, once unpacked

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_POLYGON_TYPES = (5, 15, 25)  # plain, with heights, and with measures


def read_features(path: str | os.PathLike[str], place: str) -> list[Feature]:
    """`place` names the file, and opens each message."""
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    if suffix not in (".geojson", ".json", ".shp", ".zip"):
        raise InputError(f"{place} is not a file of polygons. Give a .geojson, .json, .shp or .zip file.")
    try:
        if not file.is_file():
            raise InputError(f"{place}: there is no such file. Give the path of a file on this computer.")
        if suffix == ".shp":
            return _shapefile_features(_parts_beside(file, place), place)
        if suffix == ".zip":
            return _shapefile_features(_parts_in_archive(file, place), place)
        return features_of(_json(_contents(file, place), place), place)
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror or error}. Check the file.") from None


def _require_size(size: int, name: str, place: str) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"{place}: {name} is larger than the limit of {FILE_BYTES >> 20} MB. "
            "Save only the features that you need, or simplify them."
        )


def _contents(file: Path, place: str) -> bytes:
    _require_size(file.stat().st_size, file.name, place)
    return file.read_bytes()


def _json(contents: bytes, place: str) -> Any:
    try:
        text = contents.decode(json.detect_encoding(contents))
    except UnicodeDecodeError:
        text = contents.decode("latin-1")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is not valid JSON: {error}. Export it again as GeoJSON.") from None


def _parts_beside(file: Path, place: str) -> dict[str, bytes]:
    parts = {".shp": _contents(file, place)}
    for suffix in _SHAPEFILE_PARTS[1:]:
        for other in (file.with_suffix(suffix), file.with_suffix(suffix.upper())):
            if suffix not in parts and other.is_file():
                parts[suffix] = _contents(other, place)
    return parts


def _parts_in_archive(file: Path, place: str) -> dict[str, bytes]:
    """Those of the archive's one shapefile of polygons. It may also hold others, of boundary lines."""
    _require_size(file.stat().st_size, file.name, place)
    try:
        with zipfile.ZipFile(file) as archive:
            members = {
                member.filename.lower(): member
                for member in archive.infolist()
                if not PurePosixPath(member.filename).name.startswith("._")
            }
            layers = []
            for name, member in members.items():
                if name.endswith(".shp"):
                    with archive.open(member) as stream:
                        if _shape_type(stream.read(100)) in _POLYGON_TYPES:
                            layers.append(name)
            if len(layers) != 1:
                raise InputError(
                    f"{place} holds {len(layers)} shapefiles of polygons. Unpack it, and give the file that you want."
                )
            stem = layers[0].removesuffix(".shp")
            wanted = {suffix: members[stem + suffix] for suffix in _SHAPEFILE_PARTS if stem + suffix in members}
            for member in wanted.values():
                _require_size(member.file_size, member.filename, place)
            parts = {}
            for suffix, member in wanted.items():
                with archive.open(member) as stream:
                    parts[suffix] = stream.read(member.file_size)
            return parts
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{place} cannot be unpacked: {error}. Download it again, or give its .shp file.") from None


def _shape_type(header: bytes) -> int:
    return int.from_bytes(header[32:36], "little")


def _shapefile_features(parts: dict[str, bytes], place: str) -> list[Feature]:
    import shapefile

    _require_geographic(parts.get(".prj", b"").decode("latin-1"), place)
    shp = parts[".shp"]
    damaged = f"{place} is not a whole shapefile. Copy it again, with its .shx, .dbf and .prj files."
    if len(shp) < 100 or int.from_bytes(shp[:4]) != 9994 or 2 * int.from_bytes(shp[24:28]) > len(shp):
        raise InputError(damaged)
    if _shape_type(shp) not in _POLYGON_TYPES:
        raise InputError(f"{place} holds points or lines, which have no area. Give a shapefile of polygons.")

    streams: dict[str, Any] = {key: io.BytesIO(parts[f".{key}"]) for key in ("shp", "shx", "dbf") if f".{key}" in parts}
    encoding = _encoding(parts.get(".cpg", b""))
    try:
        # Latin-1 keeps every byte, so that `_text` can decode it afterwards.
        with shapefile.Reader(encoding="latin-1", **streams) as reader:
            features = []
            for index, shape in enumerate(reader.iterShapes()):
                properties = {}
                if "dbf" in streams:
                    record = reader.record(index)
                    if record is None:  # marked as deleted
                        continue
                    properties = {key: _text(value, encoding) for key, value in record.as_dict().items()}
                features.append(Feature(_geometry(shape), properties, str(index)))
            if "dbf" in streams and features and index + 1 != reader.numRecords:
                raise InputError(damaged)
            return features
    except (shapefile.ShapefileException, struct.error, ValueError, LookupError, OverflowError):
        raise InputError(damaged) from None


def _require_geographic(projection: str, place: str) -> None:
    meridian = re.search(r'PRIMEM\w*\s*\[\s*"[^"]*"\s*,\s*[-+]?([\d.]+)', projection, re.I)
    is_shifted = meridian is not None and meridian[1].strip("0.") != ""
    if is_shifted or re.search(r"PROJCS|PROJ(ECTED)?CRS|LOCAL_CS|ENGCRS|GEOCCS", projection, re.I):
        raise InputError(
            f"{place} is projected, or not in degrees from Greenwich, as its .prj says. Convert it with "
            "`ogr2ogr -t_srs EPSG:4326 new.shp old.shp`, or give `geopandas.read_file(path)`."
        )


def _encoding(code_page: bytes) -> str:
    name = code_page.decode("latin-1").strip().removeprefix("ANSI ")
    try:
        return codecs.lookup(f"cp{name}" if name.isdecimal() else name).name
    except (LookupError, ValueError):
        return "utf-8"


def _text(value: Any, encoding: str) -> Any:
    try:
        return value.encode("latin-1").decode(encoding) if isinstance(value, str) else value
    except (UnicodeError, LookupError):
        return value


def _geometry(shape: Any) -> Any:
    if not shape.points:
        return None
    rings = np.split(np.array(shape.points, dtype=float), list(shape.parts)[1:])
    if len(rings) == 1:
        return {"type": "Polygon", "coordinates": rings}
    # A shapefile marks holes by their direction, which a jump in longitude may reverse.
    if any((abs(np.diff(ring[:, 0])) > 180).any() for ring in rings):
        return {"type": "Rings", "coordinates": rings}
    return shape.__geo_interface__
