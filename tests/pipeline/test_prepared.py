"""The inventories, read and divided, as the cache keeps them between runs."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from shapely import MultiPolygon, box, from_wkt, to_wkb

from cadastre.pipeline import prepared, stored
from tests.toy import Toy


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Its `reads` counts how often the inventories were read."""
    monkeypatch.setenv("CADASTRE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(prepared, "_WORTH_KEEPING_BYTES", 0)
    made, gather = Toy(tmp_path), prepared.gather_inventories
    made.reads = 0

    def counting(*arguments):
        made.reads += 1
        return gather(*arguments)

    monkeypatch.setattr(prepared, "gather_inventories", counting)
    return made


def test_another_period_and_scenario_give_what_a_fresh_run_gives(toy, monkeypatch):
    toy.points([(0.5, 0.5, "A", "NOx", 7)])
    toy.build()
    toy.case["period"]["start"] = "2022-01-10"
    toy.case["scale"] = [{"factor": 0.5, "zone": "E"}]
    again = toy.build()
    assert toy.reads == 1
    monkeypatch.setenv("CADASTRE_CACHE", "off")
    fresh = toy.build()
    assert again.hourly()["NOx"].equals(fresh.hourly()["NOx"])
    assert_frame_equal(again.notes(), fresh.notes())
    assert again.balance()["gridded_kg"].sum() == pytest.approx(27_000)


def test_a_file_of_the_same_name_size_and_date_is_not_trusted(toy):
    toy.build()
    path = toy.folder / "toy.csv"
    before = path.stat()
    path.write_text(path.read_text().replace("10.0", "90.0"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert toy.tonnes().sum() == pytest.approx(110)


def test_a_polygon_or_a_proxy_is_part_of_the_key(toy):
    toy.build()
    toy.case["scale"] = [{"factor": 0, "polygon": {"path": toy.layer("lez.gpkg", [box(0, 0, 1, 3)])}}]
    assert_allclose(toy.tonnes().sum(axis=0), [0, 5, 10, 10], atol=1e-5)
    toy.case["scale"][0]["factor"] = 0.4
    assert_allclose(toy.tonnes().sum(axis=0), [2, 5, 10, 10], atol=1e-5)
    assert toy.reads == 2
    toy.case["scale"][0]["polygon"]["path"] = toy.layer("lez.gpkg", [box(0, 0, 2, 3)])
    toy.case["proxies"] = {"roads": {"path": toy.layer("roads.gpkg", [box(1, 0, 3, 3)])}}
    assert_allclose(toy.tonnes().sum(axis=0), [0, 4, 20, 0], atol=1e-5)


@pytest.mark.parametrize("harm", ["cut", "changed", "emptied", "open to others"])
def test_a_doubtful_file_is_passed_over(toy, harm):
    toy.build()
    (path,) = (toy.folder / "cache").glob("*.pickle")
    data = path.read_bytes()
    changed = data[:-3] + bytes([data[-3] ^ 1]) + data[-2:]
    path.write_bytes({"cut": data[:-100], "changed": changed, "emptied": b""}.get(harm, data))
    path.chmod(0o666 if harm == "open to others" else 0o600)
    assert toy.tonnes().sum() == pytest.approx(30)
    assert toy.reads == 2


def test_every_kind_of_shape_comes_back_the_same(toy):
    ring = box(0, 0, 9, 9).difference(box(1, 1, 2, 2))
    texts = ["POLYGON EMPTY", "LINESTRING (0 0, 1 1)", "POLYGON Z ((0 0 1, 1 0 1, 1 1 2, 0 0 1))", None]
    shapes = [ring, MultiPolygon([ring]), MultiPolygon([box(-2, 0, -1, 1), ring]), *from_wkt(texts), ring]
    stored.store("key", {"shapes": np.array(shapes), "numbers": np.arange(3)}, {})
    found = stored.load("key")
    assert list(to_wkb(found["shapes"])) == list(to_wkb(shapes))
    assert found["numbers"].tolist() == [0, 1, 2]


def test_a_new_side_car_of_a_raster_is_seen(toy):
    toy.case["proxies"] = {"people": {"path": toy.raster("people.tif", [[1.0, 4, 1, 1]] * 3)}}
    toy.case["sectors"] = {"F": {"proxy": "people"}}
    assert_allclose(toy.tonnes().sum(axis=0), [2, 8, 10, 10], atol=1e-5)
    (toy.folder / "people.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>4</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    assert_allclose(toy.tonnes().sum(axis=0), [10, 0, 10, 10], atol=1e-5)
