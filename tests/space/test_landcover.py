"""Legends, stacks and WRF's land use. The maps are synthetic unless a test takes `shared`."""

import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from pydantic import TypeAdapter, ValidationError
from pyproj import CRS

from cadastre import InputError
from cadastre.case.landcover import LEGEND_NAMES, Landcover
from cadastre.core.corine import SUBCLASSES
from cadastre.core.grid import Grid
from cadastre.core.run_log import RunLog
from cadastre.io.raster import open_rasters
from cadastre.space.domains.wrf import nest_grid
from cadastre.space.grid_overlay import GridOverlay
from cadastre.space.legends import shipped_legend
from tests.toy import X0, Y0, Toy

TOY_GRID = Grid(CRS(3035), X0, Y0, 1000, 1000, 4, 3)
BRAZIL = Grid(CRS(4326), -47, -24, 0.1, 0.1, 4, 3)
IN_BRAZIL = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, -47, 0, -0.1, -23.7)}
NEST = {"MAP_PROJ": 1, "TRUELAT1": -23, "TRUELAT2": -24, "STAND_LON": -45, "CEN_LAT": -23.5, "CEN_LON": -46.5}


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path, rows=())


def read(folder, covers, grid=TOY_GRID):
    """The share of each cell by subclass, for those that occur, and the codes of the notes."""
    run_log = RunLog()
    landcover = TypeAdapter(Landcover).validate_python(covers, context={"folder": folder})
    fractions = GridOverlay(grid, run_log, landcover, keep=False).subclass_fractions().toarray().T
    found = {
        int(code): shares for code, shares in zip(SUBCLASSES, fractions, strict=True) if shares.max() > 1e-4
    }
    return found, [note.code for note in run_log.notes]


def columns(*values):
    return np.tile(np.array(values, "uint8"), (3, 1))


@pytest.mark.parametrize("name", LEGEND_NAMES)
def test_every_value_of_a_shipped_legend_covers_its_ground(name):
    assert shipped_legend(name).mixes.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("legend", "crop", "forest", "subclass"),
    [
        ("worldcover", 40, 10, 313),
        ("cci", 11, 50, 3111),
        ("cgls", 40, 114, 3112),
        ("igbp", 12, 3, 3122),
        ("oso", 6, 17, 312),
    ],
)
def test_a_legend_gives_corine_classes(toy, legend, crop, forest, subclass):
    path = toy.raster("map.tif", columns(crop, forest, forest, 255))
    found, notes = read(toy.folder, {"path": path, "legend": legend})
    assert found.keys() == {211, subclass} and notes == ["landcover-legend"]
    assert found[subclass][:4] == pytest.approx([0, 1, 1, 0], abs=1e-6)


def test_zero_is_water_in_old_modis_unless_it_is_the_fill(toy):
    for nodata, classes in ((255, {211, 5231}), (0, {211})):
        path = toy.raster("map.tif", columns(0, 12, 12, 12), nodata=nodata)
        assert read(toy.folder, {"path": path, "legend": "igbp"})[0].keys() == classes


def test_a_users_legend_mixes_classes_and_reads_text(toy):
    (toy.folder / "legend.csv").write_text(
        "value;clc;share\nCS1.1;112;0,25\nCS1.1;121;0,75\nwood;3111;\ncloud;;\n"
    )
    boxes = [shapely.box(x, 0, x + 1, 3) for x in range(3)]
    path = toy.layer("map.gpkg", boxes, cover=["CS1.1", "Wood", "cloud"])
    found, notes = read(toy.folder, {"path": path, "legend": "legend.csv", "column": "cover"})
    assert [found[112][0], found[121][0], found[3111][1]] == pytest.approx([0.25, 0.75, 1])
    assert sum(found.values())[2] == 0 and not notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1,311,1", "2 are not classes of the legend legend.csv"),
        ("1,311,1\n2,399,1", "row 3: '399' is not a CORINE class"),
        ("1,311,0.5\n2,211,1", "shares of value 1 add up to 0.5"),
        ("1,311,1\n1,312,1\n2,211,1", "shares of value 1 add up to 2"),
    ],
)
def test_a_wrong_legend_is_refused(toy, table, message):
    (toy.folder / "legend.csv").write_text(f"value,clc,share\n{table}\n")
    with pytest.raises(InputError, match=message):
        read(toy.folder, {"path": toy.raster("map.tif", columns(1, 2, 1, 1)), "legend": "legend.csv"})


def test_an_unknown_legend_is_refused(toy):
    with pytest.raises(ValidationError, match='MODIS has the legend "igbp"'):
        read(toy.folder, {"path": "map.tif", "legend": "modis"})


@pytest.mark.parametrize(
    ("name", "values", "abroad", "reason"),
    [
        ("map.tif", (2, 13, 17, 2), True, "where CORINE does not"),
        ("MCD12Q1_2019.tif", (1, 12, 13, 5), False, 'another product.*legend = "igbp"'),
        ("map.tif", (10, 30, 40, 10), False, "absurd"),
        ("map.tif", (20, 40, 111, 112), False, "absurd"),
        ("lc100.tif", (40, 114, 126, 40), False, 'not CORINE classes.*legend = "cgls"'),
    ],
)
def test_a_raster_that_is_not_corine_asks_for_its_legend(toy, name, values, abroad, reason):
    path = toy.raster(name, columns(*values), **(IN_BRAZIL if abroad else {}))
    with pytest.raises(InputError, match=reason):
        read(toy.folder, {"path": path}, BRAZIL if abroad else TOY_GRID)


@pytest.mark.parametrize("values", [(8, 9, 10, 12), (12, 13, 14, 17)], ids=["mines", "no grass or trees"])
def test_a_wide_land_of_absurd_classes_is_not_corine(toy, values):
    path = toy.raster("map.tif", columns(*values), pixel_km=10)
    with pytest.raises(InputError, match="absurd"):
        read(toy.folder, {"path": path}, Grid(CRS(3035), X0, Y0, 10_000, 10_000, 4, 3))
    assert 132 in read(toy.folder, {"path": toy.raster("pit.tif", columns(8, 9, 10, 12))})[0]


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        (-61.6, 16.2),
        (-61, 14.6),
        (-52.4, 4.9),
        (55.4, -21),
        (45.1, -12.8),
        (-31.2, 39.4),
        (-18, 27.7),
        (44, 39.7),
        (-22, 64),
    ],
)
def test_corine_reaches_far_islands_and_turkey(toy, lon, lat):
    placing = {"crs": "EPSG:4326", "transform": Affine(0.01, 0, lon, 0, -0.01, lat + 0.03)}
    path = toy.raster("clip.tif", columns(1, 2, 12, 23), **placing)
    found, notes = read(toy.folder, {"path": path}, Grid(CRS(4326), lon, lat, 0.01, 0.01, 4, 3))
    assert found.keys() == {111, 112, 211, 311} and not notes


def test_a_map_recoded_to_corine_serves_anywhere(toy):
    path = toy.raster("modis.tif", np.full((3, 4), 311, "int16"), **IN_BRAZIL)
    assert read(toy.folder, {"path": path}, BRAZIL) == ({311: pytest.approx(np.ones(12))}, [])
    path = toy.raster("modis.tif", columns(2, 2, 2, 2), **IN_BRAZIL)
    assert read(toy.folder, {"path": path, "legend": "corine"}, BRAZIL)[0].keys() == {112}


def test_the_first_cover_with_data_wins(toy):
    town = toy.layer("town.gpkg", [shapely.box(0, 0, 0.5, 3)], code_2018=["11100"])
    corine = toy.raster("clc.tif", np.full((6, 3), 312, "int16"), pixel_km=0.5)
    world = toy.raster("world.tif", np.full((1, 1), 12, "uint8"), pixel_km=5)
    found, _ = read(
        toy.folder,
        [{"path": town, "legend": "urban_atlas"}, {"path": corine}, {"path": world, "legend": "igbp"}],
    )
    expected = [[0.5, 0, 0, 0], [0.5, 0.5, 0, 0], [0, 0.5, 1, 1]]
    np.testing.assert_allclose([found[code][:4] for code in (111, 312, 211)], expected, atol=1e-5)


def test_keys_that_do_not_apply_are_reported(toy):
    path = toy.raster("map.tif", columns(12, 12, 23, 2))
    assert (
        read(toy.folder, {"path": path, "column": "code", "layer": "classes"})[1] == ["setting-unmatched"] * 2
    )


def test_a_stack_spreads_an_inventory(tmp_path):
    toy = Toy(tmp_path, rows=[("E", "L", "NH3", 6.0)], proxies={"fields": {"corine": {211: 1}}})
    toy.case["sectors"] = {"L": {"proxy": "fields"}}
    toy.case["landcover"] = [
        {"path": toy.raster("clc.tif", np.full((3, 3), 311, "int16"))},
        {"path": toy.raster("world.tif", columns(40, 40, 40, 40)), "legend": "worldcover"},
    ]
    mass_kg = toy.build().annual()["NH3"].to_numpy().reshape(-1, 4).sum(axis=0)
    assert mass_kg / mass_kg.sum() == pytest.approx([0, 0, 0, 1], abs=1e-5)


def geo_em(path, shares, step_m=3000, **attributes):
    """Four by three cells, with `shares` by category."""
    attributes = NEST | {"DX": step_m, "DY": step_m, "MMINLU": "USGS", "ISLAKE": 28} | attributes
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(attributes)
        for name, size in {"Time": 1, "land_cat": 28, "south_north": 3, "west_east": 4}.items():
            file.createDimension(name, size)
        fractions = file.createVariable("LANDUSEF", "f4", tuple(file.dimensions))
        fractions[:] = 0
        for category, share in shares.items():
            fractions[0, category - 1] = np.broadcast_to(share, (3, 4))
    return nest_grid(attributes, 4, 3, path)


def test_wrf_fractions_keep_their_cells(tmp_path):
    forest = np.arange(12).reshape(3, 4) / 20
    grid = geo_em(tmp_path / "geo_em.d01.nc", {13: forest, 16: 0.9 - forest, 28: 0.1})
    found, _ = read(tmp_path, {"path": "geo_em.d01.nc"}, grid)
    assert found.keys() == {3111, 523, 512}
    assert found[3111] == pytest.approx(forest.ravel(), abs=1e-5)
    with pytest.raises(InputError, match='MMINLU is USGS, the legend usgs, but the case says "igbp"'):
        read(tmp_path, {"path": "geo_em.d01.nc", "legend": "igbp"}, grid)


def test_a_hole_in_wrf_fractions_has_no_data(tmp_path):
    grid = geo_em(tmp_path / "geo_em.d01.nc", {13: [1, 1, 1, 1e20], 14: [0, 0, 0, 1e20]})
    assert read(tmp_path, {"path": "geo_em.d01.nc"}, grid)[0] == {
        3111: pytest.approx([1, 1, 1, 0] * 3, abs=1e-5)
    }


def test_the_finest_wrf_nest_wins(tmp_path):
    grid = geo_em(tmp_path / "geo_em.d01.nc", {13: 1})
    geo_em(tmp_path / "geo_em.d02.nc", {14: 1}, step_m=1000)
    found, _ = read(tmp_path, {"path": "geo_em.d0*.nc"}, grid)
    assert (found[312].mean(), found[3111].mean()) == pytest.approx((1 / 9, 8 / 9), abs=1e-4)


def test_cci_as_netcdf_with_unsigned_bytes_and_no_crs(tmp_path):
    with netCDF4.Dataset(tmp_path / "cci.nc", "w", format="NETCDF4_CLASSIC") as file:
        axes = {"lat": ("degrees_north", BRAZIL.y[::-1]), "lon": ("degrees_east", BRAZIL.x)}
        for name, (unit, values) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].units = unit
        for name in ("processed_flag", "lccs_class"):
            file.createVariable(name, "i1", ("lat", "lon"))[:] = columns(50, 220, 0, 11).view("i1")
        file["lccs_class"].setncatts({"_Unsigned": "true", "valid_min": 1, "valid_max": 220})
    found, _ = read(tmp_path, {"path": "cci.nc", "legend": "cci"}, BRAZIL)
    np.testing.assert_allclose(
        [found[code][:4] for code in (3111, 335, 211)], np.eye(4)[[0, 1, 3]], atol=1e-5
    )


def test_complex_values_are_refused(toy):
    with pytest.raises(InputError, match="complex numbers"):
        open_rasters([toy.folder / toy.raster("radar.tif", np.ones((3, 4), "complex64"))], RunLog())


def test_values_beyond_a_stated_valid_range_are_no_data(toy):
    path = toy.folder / toy.raster("lai.tif", columns(30, 100, 250, 254))
    with rasterio.open(path, "r+") as file:
        file.update_tags(1, valid_range="0, 100")
    values = open_rasters([path], RunLog())[0].read(rasterio.windows.Window(0, 0, 4, 1))
    assert values.tolist() == [[30, 100, None, None]]


def over(path):
    """One cell over the whole raster."""
    with rasterio.open(path) as file:
        west, south, east, north = file.bounds
        return Grid(CRS(file.crs), west, south, east - west, north - south, 1, 1), file.read()


@pytest.mark.parametrize(
    ("name", "keys", "value", "subclass", "share"),
    [
        ("ESA_CCI_2018_clip.tif", {"legend": "cci"}, 70, 312, 1),
        ("W080N20_LC100_v3.0.1_2019.tif", {"legend": "cgls"}, 50, 112, 0.75),
        ("MCD12Q1.051_aid0001.nc", {"legend": "igbp"}, 13, 112, 0.75),
        ("MCD12Q1.051_aid0001.nc", {"legend": "igbp", "year": 2001}, 1, 312, 1),
    ],
)
def test_real_maps_against_a_count_of_pixels(shared, name, keys, value, subclass, share):
    folder = shared / "data/world/landcover"
    grid, pixels = over(
        f"NETCDF:{folder / name}:Land_Cover_Type_1" if name.endswith(".nc") else folder / name
    )
    counted = (pixels[0 if "year" in keys else -1] == value).mean() * share
    assert read(folder, {"path": name, **keys}, grid)[0][subclass] == pytest.approx(counted, rel=0.02)
    with pytest.raises(InputError, match=f'legend = "{keys["legend"]}"'):
        read(folder, {"path": name}, grid)


@pytest.mark.parametrize("dtype", ["int8", "int16", "int32", "float32"])
def test_a_negative_pixel_has_no_data(toy, dtype):
    path = toy.raster("cover.tif", np.tile(np.array([12, -1, -128, 23], dtype), (3, 1)))
    found, _ = read(toy.folder, {"path": path})
    assert {code: shares[:4].round(4).tolist() for code, shares in found.items()} == {
        211: [1, 0, 0, 0],
        311: [0, 0, 0, 1],
    }


def test_batches_summed_side_by_side_keep_their_places(tmp_path, monkeypatch):
    monkeypatch.setattr("cadastre.space.fragments._BATCH", 10)
    zones = {f"Z{row}": shapely.box(0, row, 4, row + 1) for row in range(3)}
    toy = Toy(tmp_path, [(code, "C", "NOx", 8) for code in zones])
    toy.zones(zones)
    toy.landcover(np.where(np.eye(3, 4), 112, 311))
    toy.case["proxies"] = {"towns": {"corine": {"112": 1}}}
    toy.case["sectors"] = {"C": {"proxy": "towns"}}
    np.testing.assert_allclose(toy.tonnes(), 8 * np.eye(3, 4), atol=1e-6)
