"""The CF files, read back by other programs."""

import hashlib
import json

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer
from shapely import box

import cadastre
from cadastre.writers.sheets import write_csv, write_xlsx
from tests.toy import X0, Y0, Toy, command

DAY = "netcdf/emissions_2021-06-11.nc"
GRIDS = {
    "laea": None,
    "lambert": {"crs": "EPSG:2154", "resolution": 1000},
    "degrees": {"crs": "EPSG:4326", "resolution": 0.01},
}


def test_a_flux_worked_by_hand(tmp_path):
    # 31.536 t in 365 days is 1 g/s, on 6 km².
    toy = Toy(tmp_path, [("W", "F", "NOx", 31.536)], sectors={"F": {"time": "flat"}})
    toy.case["period"] |= {"start": "2021-06-11T22:00:00Z", "hours": 3}
    with xr.open_dataset(toy.run() / DAY) as day:
        assert day["NOx"].dims == ("time", "y", "x")
        assert day["NOx"].units == "kg m-2 s-1"
        assert list(day["time"].dt.hour) == [22, 23]
        assert_allclose(day["NOx"][0], [[1e-3 / 6e6] * 2 + [0, 0]] * 3, rtol=1e-6)
        assert_allclose(day["y"], Y0 + np.array([500, 1500, 2500]))
        assert day.attrs["case"] == (tmp_path / "case.toml").read_text()
        assert day.attrs["cadastre_version"] == cadastre.__version__
        assert (
            f"{hashlib.sha256((tmp_path / 'toy.csv').read_bytes()).hexdigest()}  toy.csv"
            in day.attrs["input_sha256"]
        )
    assert json.loads((toy.out / "cadastre.json").read_text())["format_version"] == 2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("grid", "keys"),
    [("laea", {}), ("lambert", {"by_sector": True, "layer_tops": [20, 90]}), ("degrees", {"compress": True})],
)
def test_the_ioos_checker_passes_the_files(tmp_path, grid, keys):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    rows = [
        ("W", "F", name, 1)
        for name in ("NOx", "SO2", "CO", "NH3", "NMVOC", "PM10", "PM25", "CH4", "CO2", "N2O")
    ]
    toy = Toy(tmp_path, [*rows, ("E", "B", "CO", 2)], output=[{"format": "netcdf", **keys}])
    toy.case["grid"] = GRIDS[grid] or toy.case["grid"]
    toy.run()
    CheckSuite.load_all_available_checkers()
    for name in (DAY, "annual.nc"):
        report = tmp_path / "checked.txt"
        passed, crashed = ComplianceChecker.run_checker(
            str(toy.out / name), ["cf:1.8"], 0, "normal", output_filename=str(report)
        )
        assert passed and not crashed, report.read_text()


@pytest.mark.parametrize("grid", GRIDS)
def test_gdal_places_the_files(tmp_path, grid):
    toy = Toy(tmp_path, [("W", "F", "NOx", 0), ("A", "F", "NOx", 5)])
    toy.zones({"W": box(0, 0, 5, 4), "A": box(0.45, 3.45, 0.46, 3.46)})
    toy.case["grid"] = GRIDS[grid] or {"crs": "EPSG:3035", "resolution": 1000}
    for name in (DAY, "annual.nc"):
        with rasterio.open(f"netcdf:{toy.run() / name}:NOx") as layer:
            assert CRS(layer.crs).equals(toy.case["grid"]["crs"], ignore_axis_order=True)
            values = layer.read(1)
            spot = Transformer.from_crs(3035, layer.crs, always_xy=True).transform(X0 + 455, Y0 + 3455)
            assert values[layer.index(*spot)] == values.sum() > 0


def test_sectors_compression_and_python_agree(tmp_path):
    outputs = [
        {"format": "netcdf"},
        {"format": "netcdf", "folder": "small", "compress": True, "by_sector": True},
    ]
    toy = Toy(
        tmp_path, [("W", "F", "NOx", 3), ("E", "070101", "NOx", 5), ("E", "1A4bi", "CO", 1)], output=outputs
    )
    toy.run()
    plain, small = xr.load_dataset(toy.out / DAY), xr.load_dataset(toy.out / DAY.replace("netcdf", "small"))
    assert list(small["sector"]) == ["070101", "1A4bi", "F"]
    assert small["NOx"].encoding["zlib"]
    assert_allclose(small["NOx"].sum("sector"), plain["NOx"], rtol=1e-6)
    result = toy.build()
    assert_array_equal(result.hourly()["NOx"], plain["NOx"])
    assert_array_equal(result.hourly(by_sector=True, lazy=True)["NOx"].compute(), small["NOx"])
    assert_array_equal(result.annual()["CO"], xr.load_dataset(toy.out / "annual.nc")["CO"])


def test_rounding_to_bits_is_bounded_and_unbiased():
    from cadastre.writers.storage import round_to_bits

    exact = np.random.default_rng(1).lognormal(-20, 3, 200_000).astype("f4")
    rounded = exact.copy()
    round_to_bits(rounded, 7)
    mantissa, exponent = np.frexp(exact.astype("f8"))
    assert_array_equal(rounded, np.ldexp(np.round(mantissa * 2**8) / 2**8, exponent))
    assert abs(np.mean(rounded / exact.astype("f8")) - 1) < 2e-5


def test_rounding_reaches_the_file_and_is_stated(tmp_path):
    toy = Toy(tmp_path, output=[{"format": "netcdf", "compress": True, "significant_bits": 7}])
    with netCDF4.Dataset(toy.run() / DAY) as day:
        assert not (day["NOx"][:].view("u4") & 0xFFFF).any()
        assert_allclose(day["NOx"][:], toy.build().hourly()["NOx"], rtol=2**-8)
    assert "within 0.39 %" in (toy.out / "notes.csv").read_text()


def test_users_text_stays_text_in_spreadsheets(tmp_path):
    table = pd.DataFrame(
        {"name": ["=1+1", "{=2+2}", "@x", "http://a.example"], "value": [-1.5, 2, np.nan, 0]}
    )
    write_xlsx(tmp_path / "t.xlsx", {"a/b": table})
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [
        (name, "s", None) for name in table["name"]
    ]
    write_csv(tmp_path / "t.csv", table, french=True)
    assert (tmp_path / "t.csv").read_text("utf-8-sig").splitlines()[1] == "'=1+1;-1,5"


def test_the_command_ends_with_the_masses(tmp_path, capsys):
    toy = Toy(tmp_path)
    toy.case["grid"]["bounds"][2] = X0 + 3000
    assert command("run", toy.write(), "--out", toy.out) == 0
    assert ["NOx", "30.000", "20.000", "10.000"] in [
        line.split() for line in capsys.readouterr().out.splitlines()
    ]


def test_a_long_table_reads_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("cadastre.writers.sheets._LONG_ROWS", 7)
    table = pd.DataFrame({"zone": [f'a,"{number}' for number in range(200)], "value": np.arange(200) / 7})
    write_csv(tmp_path / "long.csv", table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "long.csv"), table)


def test_days_written_side_by_side_hold_their_own_hours(tmp_path, monkeypatch):
    monkeypatch.setattr("cadastre.writers.netcdf._LARGE_HOUR_BYTES", 0)
    monkeypatch.setattr("cadastre.sources.emissions.BLOCK_BYTES", 500)
    toy = Toy(tmp_path, [("W", "F", "NOx", 10), ("E", "C", "NOx", 3), ("E", "C", "PM25", 5)])
    toy.case["period"] |= {"start": "2021-06-11T20:00:00Z", "hours": 80}
    toy.case["output"] = [{"format": "netcdf", "by_sector": True}]
    days = [xr.load_dataset(path) for path in sorted(toy.run().glob("netcdf/*"))]
    assert [day.sizes["time"] for day in days] == [4, 24, 24, 24, 4]
    for name, field in toy.build().hourly(by_sector=True).data_vars.items():
        if "time" in field.dims:
            assert_array_equal(np.concatenate([day[name] for day in days], axis=1), field)
    assert command("verify", toy.out) == 0
