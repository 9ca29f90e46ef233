"""Proxies as users have them. Zone W has 10 t in two columns of cells, and E has 20 t."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from shapely import LineString, Point, box

from tests.toy import CRS, X0, Y0, Toy

PEOPLE = np.array([[1, 3, 1, 1]] * 3)
BY_PEOPLE = pytest.approx([2.5, 7.5, 10, 10])
BY_AREA = pytest.approx([5, 5, 10, 10])


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path, sectors={"F": {"proxy": "own"}})


def columns(toy, **proxy):
    toy.case["proxies"] = {"own": proxy}
    return toy.tonnes().sum(axis=0)


def test_a_raster_stored_from_the_south_east(toy):
    transform = Affine(-1000, 0, X0 + 4000, 0, 1000, Y0)
    assert (
        columns(toy, path=toy.raster("p.tif", PEOPLE[:, ::-1].astype("f4"), transform=transform)) == BY_PEOPLE
    )


@pytest.mark.parametrize(("kind", "fill"), [("u2", 65535), ("i4", 2**31 - 1), ("f4", 3.4e38), ("f8", 1e20)])
def test_a_fill_value_without_its_tag_is_not_a_crowd(toy, kind, fill):
    people = PEOPLE.astype(kind)
    people[0] = fill
    assert columns(toy, path=toy.raster("p.tif", people)) == BY_PEOPLE


def test_a_mask_hides_pixels(toy):
    people = PEOPLE.astype("f4")
    people[1] = 500
    with rasterio.open(toy.folder / toy.raster("p.tif", people), "r+") as file:
        file.write_mask(people < 500)
    assert columns(toy, path="p.tif") == BY_PEOPLE


def test_layer_chooses_a_band(toy):
    placing = (CRS, Affine(1000, 0, X0, 0, -1000, Y0 + 3000), "float32")
    with rasterio.open(toy.folder / "p.tif", "w", "GTiff", 4, 3, 2, *placing) as file:
        file.write(np.stack([np.ones((3, 4)), PEOPLE]))
        file.descriptions = ("land", "people")
    assert columns(toy, path="p.tif", layer="people") == BY_PEOPLE
    assert columns(toy, path="p.tif", layer=2) == BY_PEOPLE
    assert columns(toy, path="p.tif") == BY_AREA
    assert "first of its 2 bands" in toy.notes()
    toy.case["proxies"]["own"]["weight"] = "people"
    assert "set `layer`" in toy.error()


def test_layer_chooses_a_packed_variable(toy):
    axes = {
        name: (
            name,
            first + 500.0 + 1000 * np.arange(count),
            {"standard_name": f"projection_{name}_coordinate"},
        )
        for name, first, count in (("y", Y0, 3), ("x", X0, 4))
    }
    packing = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 5.0, "_FillValue": -999}
    fields = {"land": (list(axes), np.ones((3, 4))), "people": (list(axes), PEOPLE.astype(float))}
    xr.Dataset(fields, axes).to_netcdf(toy.folder / "p.nc", encoding={"people": packing})
    assert columns(toy, path="p.nc", crs=CRS, layer="people") == BY_PEOPLE
    del toy.case["proxies"]["own"]["layer"]
    assert "land, people" in toy.error()


def test_points_in_a_table(toy):
    rows = [(500, "1,5", "a"), (1500, "4,5", "a"), (2500, "9", "b"), (3500, "1", "a"), (2500, "", "a")]
    lines = "".join(f"{X0 + x};{Y0 + 500};{jobs};{kind}\n" for x, jobs, kind in rows)
    (toy.folder / "p.csv").write_text(f"X;Y;Employés;type\n{lines}", encoding="cp1252")
    keys = {"path": "p.csv", "weight": "employés", "where": {"type": "a"}}
    assert columns(toy, **keys, crs=CRS) == pytest.approx([2.5, 7.5, 0, 20])
    assert "blank" in toy.notes()
    toy.case["proxies"] = {"own": keys}
    assert "no CRS" in toy.error()


def test_points_in_degrees_in_a_table(toy):
    lon, lat = (
        axis[1, [0, 3]]
        for axis in (Toy(toy.folder / "plain").build().annual()[name].values for name in ("lon", "lat"))
    )
    path = toy.table("p.csv", zip(lat, lon, strict=True), ["Latitude", "Longitude"])
    assert columns(toy, path=path) == pytest.approx([10, 0, 0, 20])


def test_a_roundabout_drawn_as_a_polygon_does_not_outweigh_the_roads(toy):
    shapes = [LineString([(0, 0.5), (1, 0.5)]), box(1.2, 1, 1.3, 1.1), LineString([(3, 0.5), (4, 0.5)])]
    assert columns(toy, path=toy.layer("roads.gpkg", shapes)) == pytest.approx([10, 0, 0, 20])
    assert "its polygons cannot be weighed against its lines" in toy.notes()


def test_layers_with_nothing_near_the_zones_fall_back(toy):
    assert columns(toy, path=toy.layer("p.gpkg", [Point(99, 99)], kind=["a"]), where={"kind": "a"}) == BY_AREA
    toy.case["landcover"] = {"path": toy.layer("clc.gpkg", [box(99, 99, 100, 100)], Code_18=["111"])}
    assert columns(toy, corine={111: 1}) == BY_AREA
    assert "absent from 2 zones" in toy.notes()


@pytest.mark.parametrize(("east_km", "reported"), [(3, True), (4, False)])
def test_communes_that_stop_inside_a_zone_are_reported(toy, east_km, reported):
    columns(toy, path=toy.layer("p.gpkg", [box(0, 0, 1, 3), box(1, 0, east_km, 3)], n=[1, 2]), weight="n")
    assert ("The bare parts get nothing" in toy.notes()) == reported


def test_a_proxy_that_no_sector_uses_is_reported(tmp_path):
    toy = Toy(tmp_path)
    toy.case["proxies"] = {"Roads": {"path": toy.layer("roads.gpkg", [LineString([(0, 1), (4, 1)])])}}
    assert "'Roads' spreads no sector" in toy.notes()


def test_a_site_typed_on_a_cell_corner_lies_in_the_cell_north_east_of_it(tmp_path):
    toy = Toy(tmp_path, rows=())
    toy.points([(x, y, "A", "NOx", 1) for x in range(4) for y in range(3)])
    assert toy.tonnes() == pytest.approx(np.ones((3, 4)))


def test_a_built_in_proxy_takes_a_cap_alone(tmp_path):
    """On one pixel each, E has twice W's amount: 4/3 of the median. A quarter of it goes by area."""
    toy = Toy(tmp_path, sectors={"F": {"proxy": "industry"}}, proxies={"industry": {"cap": 1}})
    toy.landcover([[121, 211, 211, 121]] * 3)
    assert toy.tonnes().sum(axis=0) == pytest.approx([10, 0, 2.5, 17.5])
    toy.case["proxies"] = {"industri": {"cap": 1}}
    assert "Did you mean 'industry'" in toy.error()


def test_one_sector_under_two_spellings_is_refused(tmp_path):
    assert "already" in Toy(tmp_path, sectors={"7": {"proxy": "area"}, "07": {"proxy": "area"}}).error()


@pytest.mark.parametrize("unit", ["persons/km2", "people per square kilometre", "ha-1"])
def test_a_raster_of_densities_counts_by_the_area_of_its_pixels(tmp_path, unit):
    """Two tiles of the same density, one in pixels half as wide."""
    toy = Toy(tmp_path, [("W", "E", "NOx", 10)])
    paths = [toy.raster("a.tif", np.ones((3, 1))), toy.raster("b.tif", np.ones((6, 2)), 0.5, (1, 0))]
    for path in paths:
        with rasterio.open(tmp_path / path, "r+") as file:
            file.set_band_unit(1, unit)
    toy.case["proxies"] = {"population": {"path": paths}}
    assert toy.tonnes().sum(axis=0) == pytest.approx([5, 5, 0, 0])


def test_a_file_that_is_not_what_it_is_used_as_is_warned_of(tmp_path):
    toy = Toy(tmp_path, sectors={"F": {"proxy": {"codes": 0.5, "towns": 0.5}}})
    towns = toy.layer("towns.gpkg", [box(0, 0, 4, 3)], densite=[80.0])
    toy.case["proxies"] = {
        "codes": {"path": toy.raster("clc.tif", [[112, 211, 311, 211]] * 3)},
        "towns": {"path": towns, "weight": "densite"},
    }
    assert {"proxy-is-landcover", "proxy-density-as-total"} <= set(toy.build().notes()["code"])


def test_a_density_in_degrees_that_states_no_unit_draws_a_warning(toy):
    placing = {"crs": "EPSG:4326", "transform": Affine(1, 0, 0, 0, -1, 46)}
    for name, warned in (("population_density.tif", True), ("population_count.tif", False)):
        toy.case["proxies"] = {"own": {"path": toy.raster(name, np.ones((3, 3), "f4"), **placing)}}
        assert ("named as a density" in toy.notes()) == warned
