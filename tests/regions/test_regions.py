"""Regions against mathematics, in every spelling, and through the analyses."""

import json
import pickle
import subprocess
import sys
import zipfile

import dask
import numpy as np
import pytest
import shapefile
import shapely
import tomlkit
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

import seapodym_xr as sx
from seapodym_xr.cli.options import regions_of
from seapodym_xr.grid import Grid
from seapodym_xr.io.stored.fingerprint import fingerprint
from seapodym_xr.regions import as_region, as_regions, closed_areas, files, over_regions, union

GLOBE = Grid(0, 90, 5, 5, np.ones((36, 72), int))
PACIFIC = Grid(140, 18, 6, 6, np.ones((6, 10), int))
ACROSS = (171, 192, -7, 11)


def ring(west, east, south, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def collection(*pairs, key="name"):
    features = [{"type": "Feature", "properties": {key: name}, "geometry": shape} for name, shape in pairs]
    return {"type": "FeatureCollection", "features": features}


def cells(region, grid=GLOBE):
    return as_region(region, "test").cell_shares(grid, "test")


def same(first, second):
    assert_allclose(cells(first), cells(second), rtol=0, atol=1e-12)


def map_of(values, grid=PACIFIC):
    return xr.DataArray(values, {"lat": grid.lat, "lon": grid.lon}, ("lat", "lon"))


def weights():
    return map_of(np.random.default_rng(0).random(PACIFIC.shape).round(1))


def write_shapefile(path, shapes, projection=None):
    with shapefile.Writer(str(path)) as writer:
        writer.field("GEONAME", "C")
        for name, rings in shapes:
            writer.poly(rings)
            writer.record(name)
    if projection:
        path.with_suffix(".prj").write_text(projection)
    return path


def test_a_box_has_its_spherical_area():
    box = as_region((170, -170, 0, 30), "box")
    assert_allclose(box.shares([0], [360], [-90], [90]), 20 / 360 * 0.5 / 2)
    assert_allclose(box.shares([0], [360], [-90], [90], on_sphere=False), 20 / 360 * 30 / 180)
    assert box.shares([-179.9, 535.3, 10], [-170, 541.7, 170], [0.1] * 3, [0.7] * 3).tolist() == [1, 1, 0]


def test_a_triangle_has_its_spherical_area():
    triangle = as_region(polygon([[150, 0], [210, 0], [150, 60]]), "triangle")
    area = 1 - np.cos(np.pi / 3)  # the integral of (pi/3 - lat) cos(lat)
    assert_allclose(triangle.shares([0], [360], [-90], [90]), area / (4 * np.pi), rtol=1e-14)
    cell_areas = np.diff(np.sin(np.radians(np.arange(-90, 91, 5))))[:, None] * np.radians(5)
    assert_allclose((cells(triangle) * cell_areas).sum(), area, rtol=1e-13)


@pytest.mark.parametrize(
    "spelling",
    [
        (171, -168, -7, 11),
        np.array([-189, -168, -7, 11]),
        [(171, 185, -7, 11), (-179, -168, -7, 11)],
        [(171, 185, -7, 11), shapely.box(-179, -7, -168, 11)],
        polygon(ring(*ACROSS)),
        polygon(ring(171, -168, -7, 11)),
        polygon(ring(171, -168, -7, 11)[::-1]),
        polygon(ring(-189, -168, -7, 11)),
        polygon([[*point, 5] for point in ring(*ACROSS)[:-1]]),
        polygon([[171, -7], [180, -7], [-180, -7], [-168, -7], [-168, 11], [-180, 11], [180, 11], [171, 11]]),
        shapely.MultiPolygon([shapely.box(171, -7, 180, 11), shapely.box(-180, -7, -168, 11)]),
        shapely.MultiPolygon([shapely.box(171, -7, 188, 11), shapely.box(175, -7, 192, 11)]),
        collection(("a", polygon(ring(171, 185, -7, 11))), ("b", polygon(ring(-178, -168, -7, 11)))),
    ],
)
def test_every_spelling_across_the_date_line(spelling):
    same(spelling, ACROSS)
    assert_array_equal(cells(spelling) == 1, cells(ACROSS) == 1)
    assert_array_equal(cells(spelling) == 0, cells(ACROSS) == 0)


@pytest.mark.parametrize("sides", [(-180, 180), (0, 360), (100, 290), (350, 10), (-180, 30), (-260, -70), (140, -160)])
def test_long_edges_with_one_likely_meaning(sides):
    same(polygon(ring(*sides, -21, 22)), (*sides, -21, 22))


@pytest.mark.parametrize("sides", [(120, -70), (20, 290), (-179.9, 179.9), (179, -179), (170, -180)])
def test_long_edges_with_two_meanings_warn(sides):
    with pytest.warns(sx.SeapodymWarning, match="either way round"):
        region = as_region(polygon(ring(*sides, -21, 22)), "wide")
    same(region, (*sides, -21, 22))
    assert as_region(region.plain(), "again") == region


def test_a_wide_ring_with_one_long_edge():
    same(polygon([[100, 0], [290, 0], [290, 9], [200, 9], [100, 9]]), (100, 290, 0, 9))


def test_corners_on_the_date_line_written_twice():
    with pytest.warns(sx.SeapodymWarning, match="across the date line"):
        diamond = as_region(polygon([[170, 5], [180, 0], [-180, 0], [-170, 5], [-180, 10], [180, 10]]), "diamond")
    same(diamond, polygon([[170, 5], [180, 0], [190, 5], [180, 10]]))


def test_holes_and_invalid_rings():
    hole = (-178, -171, -2, 3)
    assert_allclose(cells(polygon(ring(*ACROSS), ring(*hole))), cells(ACROSS) - cells(hole), atol=1e-12)
    bow = polygon([[170, 0], [-170, 10], [-170, 0], [170, 10]])
    assert_allclose(as_region(bow, "bow").shares([170], [190], [0], [10], on_sphere=False), 0.5)


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10**6), centre=st.floats(-180, 360), corners=st.integers(5, 200))
def test_any_polygon_agrees_with_clipping_and_with_its_complement(seed, centre, corners):
    random = np.random.default_rng(seed)
    angle = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    points = random.uniform(3, 30, (corners, 1)) * np.column_stack([np.cos(angle), np.sin(angle)]) + [centre, 20]
    shape = shapely.Polygon(points)
    region = as_region(shape, "star")
    west = centre + random.uniform(-35, 30, 50)
    south = random.uniform(-15, 50, 50)
    east = west + random.uniform(0.1, 30, 50)
    north = south + random.uniform(0.1, 30, 50)
    boxes = shapely.box(west, south, east, north)
    expected = shapely.area(shapely.intersection(boxes, shape)) / shapely.area(boxes)
    found = region.shares(west - 360, east - 360, south, north, on_sphere=False)
    assert_allclose(found, expected, atol=1e-10)
    assert (found[shapely.contains(shape, boxes)] == 1).all()
    assert (found[shapely.disjoint(shape, boxes)] == 0).all()
    assert_allclose(cells(region) + cells(polygon(ring(-180, 180, -90, 90), points)), 1, atol=1e-11)
    assert as_region(region.plain(), "again") == region


def test_many_vertices_and_many_rectangles():
    angle = np.linspace(0, 2 * np.pi, 100_000, endpoint=False)
    radius = 15 + np.sin(40 * angle) + 0.05 * np.sin(3000 * angle)
    shape = shapely.Polygon(np.column_stack([180 + radius * np.cos(angle), radius * np.sin(angle)]))
    west, south = (axis.ravel() for axis in np.meshgrid(160 + np.arange(400) / 10, -20 + np.arange(250) * 0.16))
    shares = as_region(shape, "EEZ").shares(west, west + 0.1, south, south + 0.16, on_sphere=False)
    assert_allclose(shares.sum() * 0.016, shape.area, rtol=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        lambda mask: mask.rename(lat="LAT", lon="Longitude").T,
        lambda mask: mask.rename(lat="y", lon="x").isel(y=slice(None, None, -1)),
        lambda mask: mask.assign_coords(lon=(mask["lon"] + 180) % 360 - 180).sortby("lon"),
        lambda mask: mask.where(mask > 0).expand_dims(time=1, depth=[5.0]).chunk(),
        lambda mask: mask.reindex(lon=np.arange(5, 360, 6), lat=np.arange(-27, 30, 6)),
        lambda mask: xr.DataArray(
            mask.values,
            {"j": ("j", PACIFIC.lat, {"units": "degrees_north"}), "i": ("i", PACIFIC.lon, {"axis": "X"})},
        ),
        lambda mask: xr.DataArray(
            mask.values,
            {
                "nav_lat": (("y", "x"), (mask["lat"] + 0 * mask).data),
                "nav_lon": (("y", "x"), (0 * mask + mask.lon).data),
            },
            ("y", "x"),
        ),
    ],
)
def test_every_spelling_of_a_mask(change):
    assert_array_equal(cells(change(weights()), PACIFIC), weights())


def test_a_mask_on_part_of_the_grid_or_on_other_cells():
    mask = weights()
    for part in (mask[2:4, [1, 2, 7]], mask[2:3]):
        assert_array_equal(cells(part, PACIFIC), part.reindex_like(mask, fill_value=0))
    for other in (mask[::2], mask.assign_coords(lon=mask["lon"] + 3), mask.assign_coords(lat=mask["lat"] / 3)):
        with pytest.raises(sx.InputError, match="test is not on the grid of the run"):
            cells(other, PACIFIC)


def test_masks_in_rectangles_and_unions():
    inside = map_of(cells((146, 188, -6, 12), PACIFIC))
    same_box = as_region((146, 188, -6, 12), "box")
    sides = [-175.5, 150, 0, 100], [-170, 161.3, 360, 146], [-8, 0.2, -90, 0], [1, 7.7, 90, 5]
    assert_allclose(as_region(inside / 2, "mask").shares(*sides), same_box.shares(*sides) / 2)
    assert as_region(inside, "mask").shares(*sides)[[1, 3]].tolist() == [1, 0]
    halves = [inside.where(inside["lon"] < 158), inside.where(inside["lon"] > 158), inside / 2]
    assert_allclose(as_region(halves, "halves").shares(*sides), same_box.shares(*sides))
    mixed = as_region([inside / 2, shapely.box(146, -6, 155, 12)], "mixed")
    west = as_region((146, 155, -6, 12), "west")
    assert_allclose(mixed.shares(*sides), (same_box.shares(*sides) + west.shares(*sides)) / 2)
    assert_allclose(cells(mixed, PACIFIC), (inside + cells(west, PACIFIC)) / 2)


@pytest.mark.parametrize("spelling", [ACROSS, polygon(ring(-180, 180, 0, 5)), weights(), [ACROSS, weights()]])
def test_plain_forms_and_pickles_lose_nothing(spelling):
    region = as_region(spelling, "a")
    stored = tomlkit.loads(tomlkit.dumps({"a": region.plain()})).unwrap()["a"]
    for copy in (as_region(json.loads(json.dumps(stored)), "b"), pickle.loads(pickle.dumps(region))):
        assert copy == region
        assert (hash(copy), str(copy), fingerprint(copy)) == (hash(region), str(region), fingerprint(region))


def test_a_box_keeps_its_numbers_and_needs_no_shapely():
    assert json.dumps(as_region((170, -170, 0, 5), "a").plain()) == "[170.0, -170.0, 0.0, 5.0]"
    assert str(as_region((170, -170, 0, 5), "a")) == "(170.0, -170.0, 0.0, 5.0)"
    code = (
        "import sys; from seapodym_xr.regions import as_region;"
        "as_region([(0, 5, 0, 5), (3, 9, 0, 5)], 'a').shares([0], [9], [0], [9]);"
        "assert not {'shapely', 'shapefile', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_geojson_files(tmp_path, encoding):
    parts = ("Côte", polygon(ring(171, 180, -7, 11))), ("Côte", polygon(ring(-180, -168, -7, 11)))
    document = collection(*parts, (None, polygon(ring(0, 5, 0, 5))), key="NAME")
    document["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    path = tmp_path / "zones.GeoJSON"
    path.write_text(json.dumps(document, ensure_ascii=False), encoding)
    regions = as_regions(path)
    assert list(regions) == ["Côte", "2"]
    same(regions["Côte"], ACROSS)
    same(str(path), union(regions.values()))


def test_shapefiles(tmp_path, monkeypatch):
    hole = (173, 177, 0, 4)
    shapes = [
        ("Côte", [ring(*ACROSS)[::-1], ring(*hole)]),
        ("unsplit", [ring(171, -168, -7, 11)[::-1], ring(*hole)]),
    ]
    path = write_shapefile(tmp_path / "eez.shp", shapes, 'GEOGCS["WGS 84",PRIMEM["Greenwich",0.0]]')
    with zipfile.ZipFile(tmp_path / "eez.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for suffix in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(path.with_suffix(suffix), f"folder/eez{suffix}")
    for file in (path, tmp_path / "eez.zip"):
        regions = as_regions(file)
        assert list(regions) == ["Côte", "unsplit"]
        for region in regions.values():
            same(region, polygon(ring(*ACROSS), ring(*hole)))

    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(sx.InputError, match="not a whole shapefile"):
        as_regions(path)
    with pytest.raises(sx.InputError, match=r"metres\.shp.*projected.*EPSG:4326"):
        as_regions(write_shapefile(tmp_path / "metres.shp", shapes, 'PROJCS["Mercator",GEOGCS["WGS 84"]]'))
    monkeypatch.setattr(files, "FILE_BYTES", 100)
    for file in (path, tmp_path / "eez.zip"):
        with pytest.raises(sx.InputError, match="larger than the limit"):
            as_regions(file)


def test_geopandas():
    geopandas = pytest.importorskip("geopandas")
    shapes = [shapely.box(171, -7, 192, 11), shapely.box(150, 0, 155, 5)]
    table = geopandas.GeoDataFrame({"GEONAME": ["across", None]}, geometry=shapes, crs=4326, index=[7, 9])
    assert list(as_regions(table)) == ["across", "9"]
    assert list(as_regions(table.geometry)) == ["7", "9"]
    assert_allclose(cells(as_regions(table.to_crs(3832))["across"]), cells(ACROSS), atol=1e-8)
    assert len(closed_areas(table)) == 1


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ((1, 2, 3), "four finite numbers"),
        ((0, np.nan, 0, 5), "four finite numbers"),
        ((0, 5, 5, 0), "south below north"),
        ((-10, 10, 150, 160), "swapped"),
        (polygon(ring(-10, 10, 150, 160)), "swapped"),
        (polygon(ring(0, 1e6, 0, 1e6)), "not in degrees"),
        (polygon(*ring(0, 5, 0, 5)), "not made of points"),
        (polygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (polygon([[lon, 70] for lon in range(-180, 180, 30)]), "round a pole"),
        (polygon(ring(0, 5, 0, 5)) | {"crs": {"properties": {"name": "EPSG:3857"}}}, "EPSG:4326"),
        (shapely.Point(0, 0), "Point"),
        (shapely.LineString([(0, 0), (1, 1)]), "LineString"),
        (shapely.Polygon(), "no area"),
        (weights() * 3, "weights outside 0 to 1"),
        (weights() * 0, "empty mask"),
        (weights().expand_dims(time=2), "2 maps along time"),
        (weights().drop_vars("lat"), "no axis of latitude"),
        (weights().rename(lat="lon", lon="lat"), "swapped"),
        ("missing.geojson", "no such file"),
        ("zones.kml", "not a file of polygons"),
        ([], "list of"),
        (None, "list of"),
    ],
)
def test_mistakes(spelling, message):
    with pytest.raises(sx.InputError, match=f"Region EEZ.*{message}"):
        as_region(spelling, "EEZ")


def test_a_region_must_cover_some_sea():
    coast = Grid(140, 18, 6, 6, np.tile(np.arange(10) // 5, (6, 1)))
    with pytest.raises(sx.InputError, match=r"test.*only land"):
        cells((141, 150, 0, 5), coast)
    with pytest.raises(sx.InputError, match=r"test.*outside the grid"):
        cells(shapely.box(-50, 0, -20, 5), coast)


def test_closed_areas():
    assert closed_areas(None) == closed_areas(()) == ()
    for single in (ACROSS, [ACROSS], weights(), shapely.box(0, 0, 5, 5), polygon(ring(*ACROSS))):
        assert len(closed_areas(single)) == 1
    assert len(closed_areas([ACROSS] * 4)) == len(closed_areas(np.array([ACROSS] * 4))) == 4
    for wrong in (5, [(1, 2, 3)], [(0, 5, 9, 0)], [ACROSS, 3], "west"):
        with pytest.raises(sx.InputError, match="list of"):
            closed_areas(wrong)


def test_totals_across_greenwich_stay_lazy():
    coords = {"lat": [-5.0, 5.0], "lon": [5.0, 15.0, 345.0, 355.0]}
    area = xr.DataArray(np.full((2, 4), 2.0), coords, ("lat", "lon"))
    field = area.copy(data=[[1.0, 2, 4, 8]] * 2).rename("biomass").assign_attrs(units="t km-2")
    regions = {1: (-15, 10, -10, 10), 2: shapely.box(-15, -10, 10, 10), 3: field > 1}

    def refuse(*args, **options):
        raise AssertionError("computed early")

    with dask.config.set(scheduler=refuse):
        totals = over_regions(field.chunk(), area.chunk(), regions)
    assert_allclose(totals.sel(region=[1, 2, 3]), [44, 44, 56])
    with pytest.raises(sx.InputError, match="whole maps"):
        over_regions(field[:1], area[:1], regions)


def test_the_analyses_take_every_kind(tmp_path):
    toy = sx.open_experiment("toy").fit(progress=False).experiment
    box = (152, 188, -6, 12)
    regions = {"box": box, "polygon": polygon(ring(152, -172, -6, 12)), "mask": map_of(cells(box, PACIFIC))}
    results = [
        toy.fishing_impact(regions=regions, progress=False, checkpoint=tmp_path / "impact.jsonl")["impact"],
        toy.ensemble(regions=regions, progress=False)["biomass"],
        toy.biomass_errors(regions=regions, progress=False)["standard_error"],
    ]
    for result in results:
        assert result.sel(region="box").max() > 0
        for kind in ("polygon", "mask"):
            assert_allclose(result.sel(region=kind), result.sel(region="box"), rtol=1e-6, atol=1e-12)


def test_the_command_line_takes_files(tmp_path):
    from seapodym_xr.cli.main import app

    path = tmp_path / "zones.geojson"
    path.write_text(json.dumps(collection(("a", polygon(ring(150, 171, -7, 11))), ("b", polygon(ring(*ACROSS))))))
    options = ["--region", str(path), "--region", f"both={path}", "--region", "box=150,192,-7,11"]
    outcome = CliRunner().invoke(app, ["fishing-impact", "toy", *options, "-o", str(tmp_path / "impact.nc")])
    assert outcome.exit_code == 0, outcome.output
    biomass = xr.load_dataset(tmp_path / "impact.nc")["biomass"]
    assert biomass["region"].values.tolist() == ["a", "b", "both", "box"]
    assert_allclose(biomass.sel(region=["a", "b"]).sum("region"), biomass.sel(region="box"))
    assert_allclose(biomass.sel(region="both"), biomass.sel(region="box"))
    with pytest.raises(sx.InputError, match="given twice"):
        regions_of([str(path), "a=0,5,0,5"])
