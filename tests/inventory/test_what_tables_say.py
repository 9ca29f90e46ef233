"""What a table states of itself is heeded, and every row is read or accounted for."""

import io
import zipfile

import geopandas as gpd
import openpyxl
import pytest
import shapely
from pyproj import CRS
from pytest import approx

from cadastre.core.grid import Grid
from cadastre.core.run_log import RunLog
from cadastre.core.shipped import shipped_table
from cadastre.inventory.years import warn_of_added_years
from cadastre.reference.pollutant_names import pollutant_name
from cadastre.reference.tables import Tables

GRID = Grid(CRS.from_epsg(4326), 2, 48, 0.1, 0.1, 4, 3)
LONG = "zone,sector,pollutant,value,unit\n"
SITES = "site,name,lon,lat,sector,NOx (t),SO2 (t)\n"


@pytest.mark.parametrize(
    ("label", "tonnes", "name", "expected"),
    [
        ("NOx (as N)", 14, "NOx", 46),
        ("NH3 (en N)", 14, "NH3", 17),
        ("SOx (as S)", 32, "SO2", 64),
        ("CO2 (as C)", 12, "CO2", 44),
        ("N2O-N", 28, "N2O", 44),
        ("N-NH3", 14, "NH3", 17),
        ("NOx as NO", 30, "NOx", 46),
        ("Oxydes d'azote (exprimés en azote)", 14, "NOx", 46),
        ("NOx (as NO2)", 46, "NOx", 46),
    ],
)
def test_a_label_says_what_the_mass_is_weighed_as(folder, label, tonnes, name, expected):
    texts = (
        f"zone,sector,{label} (t)\nFR,B,{tonnes}\n",
        f"zone,sector,{label}\n,,t/an\nBE,B,{tonnes}\n",
        f"{LONG}UK,B,{label},{tonnes},t\n",
    )
    read = folder.read([folder.write(text, f"{number}.csv") for number, text in enumerate(texts)])
    assert read.kg("zone", "pollutant") == approx(
        {(zone, name): expected * 1000 for zone in ("FR", "BE", "UK")}, rel=2e-3
    )


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LONG + "FR,B,NOx (as N),14,t N\n", {}),
        ("zone,sector,azote (as N)\nFR,B,14\n", {"columns": {"NOx": "azote (as N)"}, "unit": "t"}),
        ("zone,sector,pollutant,value,unit,expressed as\nFR,B,NOx,14,t,N\n", {}),
        ("zone,sector,azote_kt_N\nFR,B,0.014\n", {"columns": {"NOx": "azote_kt_N"}}),
        ("Unit: kmol\nzone,sector,NOx\nFR,B,1000\n", {"unit": "kmol"}),
        ("zone,sector,pollutant,value,unit,UNIT_MULT\nFR,B,NOx,46,kg,3\n", {}),
        ("zone,sector,pollutant,value,unit,PowerCode\nFR,B,NOx,0.045,t,Thousands\nFR,C,NOx,1,t,Units\n", {}),
        ("Émissions en tonnes\nzone;sector;NOx\nFR;B;46\n", {}),
    ],
)
def test_a_unit_counts_once_wherever_it_stands(folder, text, keys):
    assert folder.read(text, **keys).kg("zone") == approx({"FR": 46_000}, rel=1e-3)


def test_sector_c_is_not_carbon(folder):
    read = folder.read("zone,CO2_C,CO2_F\nFR,12,5\n", unit="t")
    assert read.kg("sector") == {"C": 12_000, "F": 5000}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (LONG + "FR,B,NOx (as N),1,t NO2\n", {}, "the label says as N"),
        (LONG + "FR,B,NMVOC (as C),1,t\n", {}, "cannot be converted"),
        (LONG + "FR,B,CH4 (en eq. CO2),1,t\n", {}, "not its own mass"),
        (LONG + "FR,C,NOx,9.96921e36,t\n", {}, "row 2: 9.96921e+36 under 'value' is too large"),
        (LONG + "FR,C,NOx,1,t\nBE,C,NOx,1e20,g\n", {}, "row 3: 1e+20 is too large"),
        (
            'zone,name,sector,NOx (t)\nFR,"Cahors,F,12\nFR,Figeac,C,15\nBE,"Gand",C,1\n',
            {},
            "row 2: the quote before 'Cahors",
        ),
        ('zone;sector;NOx (t);note\nFR;F;12;"old\nBE;C;1;new"\nUK;C;1;\n', {}, "swallows the next row"),
        ("zone,sector," + ",".join(f"P{n} (t)" for n in range(17_000)) + "\n", {}, "limit of 16,384 columns"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "",
)
def test_refusals(folder, text, keys, message):
    assert message in folder.error(text, **keys)


@pytest.mark.parametrize(
    ("text", "keys", "kg", "warning"),
    [
        (LONG + "FR,B,NOx,2,tons/yr\n", {}, 2000, "US tons are 9 % lighter"),
        (LONG + "FR,B,NOx,2,t\n", {"unit": "kg"}, 2000, "read in 't', though `unit` says 'kg'"),
        ("zone,sector,NOx (kt)\nFR,B,2\n", {"unit": "t"}, 2e6, "read in 'kt', though `unit` says 't'"),
        ("# unit: kt\nzone,sector,NOx\nFR,B,2\n", {"unit": "t"}, 2000, "title or layout says 'kt'"),
        ("zone,sector,E (x1000)\nFR,B,2\n", {"unit": "t", "columns": {"NOx": "E (x1000)"}}, 2000, "'x1000'"),
        (LONG + "FR,B,HAP (exprimés en BaP),2,kg\n", {}, 2, "'BaP' of its amounts"),
        (LONG + "FR,B,NH3,2,t NO2\n", {}, 2000, "not as NO2"),
        (LONG + "FR,B,NOx,99999,kg\n", {}, 99_999, "may stand for no data"),
        (LONG + "FR,B,COVMN,2,t\n", {}, 2000, "no model takes for NMVOC"),
        ("# NOx is given as N\n" + LONG + "FR,B,NOx,2,t\n", {}, 2000, "speaks of a mass as N"),
        (LONG + "FR,Agriculture,NH3,2,t\n", {"nomenclature": "GNFR"}, 2000, "K, L, but all of it went to L"),
        ("Year: 2014\n" + LONG + "FR,B,NOx,2,t\n", {"year": 2019}, 2000, "gives the year 2014"),
        (LONG + "FR,B,NOx,2,t\n#BE,B,NOx,1,t\n", {}, 2000, "#BE are no zones"),
        ("name,zone,sector,NOx (t)\nA,FR,B,2\n#old,BE,B,1\n", {}, 3000, "were read as data"),
        ("zone,sector,NH3 (t),NH3-N (t)\nFR,L,17,14\n", {}, 17_000, "that another column gives"),
        ("zone,sector,NOx (t),SO2 (t)\nFR,B,1,1\nBE,B,1\n", {}, 3000, "fewer cells than the header (3)"),
        ("UK,B,NOx,5,t\n" + LONG + "FR,B,NOx,2,t\n", {}, 2000, "stands above the header"),
        (LONG + "FR,B,NOx,2,t\nBE,B,NOx,1,t\nUK;B;NOx;1;t (est.)\n", {}, 3000, "taken for a note"),
        (LONG + "FR,B,NOx,2,t\n", {"sector_names": {"Chaufage": "C"}}, 2000, "'Chaufage' matches nothing"),
        (LONG + "FR,B,NOx,2,t\n", {"include": ["P"]}, 2000, "'P' matches nothing"),
        (LONG + "FR,B,NOx,2,t\n", {"sheet": "2019"}, 2000, "'2019' matches nothing"),
        (LONG + "FR,B,NOx,2,t\n", {"drop_sites": ["A"]}, 2000, "`drop_sites` applies to"),
    ],
)
def test_doubts_are_warnings(folder, text, keys, kg, warning):
    read = folder.read(text, **keys)
    assert read.inventory.areas["amount"].sum() == approx(kg)
    assert any(line.startswith("warning") and warning in line for line in read.notes.splitlines()), read.notes


def test_a_plain_table_draws_no_warning(folder):
    assert "warning" not in folder.read(LONG + "FR,B,NOx,2,tonnes/an\n# 2019 edition\n", unit="t").notes


def test_a_misspelt_pollutant_in_the_shares(folder):
    shares = folder.write("sector,pollutant,share\nF,,1\nC,PM52,1\n", "shares.csv")
    read = folder.read("zone,PM25 (t)\nFR,1\n", sector_shares=shares)
    assert "'PM52' matches nothing" in read.notes and read.inventory.split_by == "shares.csv"


@pytest.mark.parametrize(
    ("label", "name"),
    {
        "Dioxyde de carbone (CO2) total (d'origine biomasse et non biomasse)": "CO2",
        "Dioxyde de carbone (CO2) d'origine biomasse": "CO2_biogenic",
        "Dioxyde de carbone (CO2) d'origine non biomasse": "CO2_fossil",
        "Carbon dioxide (CO2) from biomass": "CO2_biogenic",
        "Dioxyde de carbone (CO2) indirect": "Dioxyde_de_carbone_CO2_indirect",
        "Plomb et composés (exprimés en tant que Pb)": "Pb",
        "Mercury and its compounds": "Hg",
        "Arsenic et ses composés (As)": "As",
        "Chlore et composés inorganiques (en tant que HCl)": "HCl",
        "CH4 (eq CO2)": "CH4_CO2e",
        "Hydrocarbures (as CH4)": "Hydrocarbures_as_CH4",
    }.items(),
)
def test_a_formula_in_a_label(label, name):
    assert pollutant_name(label) == name


def test_a_full_row_is_data_even_after_a_hash(folder):
    text = "name,lon,lat,sector,NOx (t)\nKiln,1.1,44,B,100\n#2 Boiler,1.2,44,B,60\n#3,1.3,44,B,40\n# checked, 2019\n"
    read = folder.read(text + '#4 Dryer,"1.4",44,B,5\n', zones=None)
    assert read.kg("pollutant", of="points") == {"NOx": 205_000} and "warning" not in read.notes


def test_a_cell_of_two_lines_is_no_stray_quote(folder):
    read = folder.read('zone,address,sector,NOx (t)\nFR,"12, rue Haute\n46000 Cahors",F,12\nBE,,C,1\n')
    assert read.kg("zone") == {"FR": 12_000, "BE": 1000}


def test_every_row_is_read_or_has_a_reason(folder):
    rows = "FR,2019,Air,F,NOx,1\nFR,2014,Air,F,NOx,1\nFR,2019,Eau,F,NOx,1\nFR,2019,Air,F,CO,1\nBE,2019,Air,F,NOx,NE\n"
    read = folder.read(
        "zone,year,milieu,sector,pollutant,value\n" + rows, year=2019, pollutants=["NOx"], unit="t"
    )
    assert (
        "1 of the 5 rows of table.csv were read. The others: 1 releases that are not to air, 1 of another year, "
        "1 of other pollutants, 1 without an amount." in read.notes
    )
    assert (read.inventory.year, read.inventory.years) == (2019, (2014, 2019))


def test_a_stray_cell_is_named(folder):
    book = openpyxl.Workbook()
    for row in (["zone", "sector", "NOx (t)"], ["FR", "C", 1]):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    stray = b'<row r="900000"><c r="XA900000" t="n"><v>0</v></c></row></sheetData>'
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(folder.path / "far.xlsx", "w") as far:
        for name in source.namelist():
            far.writestr(name, source.read(name).replace(b"</sheetData>", stray))
    assert "the cell XA900000 lies far from the table" in folder.error(folder.path / "far.xlsx")


def test_a_header_of_any_length_is_whole(folder):
    remarks = [f"remark {'x' * 1000}{number}" for number in range(300)]
    read = folder.read(f"zone,sector,{','.join(remarks)},NOx (t)\nFR,C,{',' * 300}7\n")
    assert read.kg("pollutant") == {"NOx": 7000}


@pytest.mark.parametrize(
    ("title", "keys"),
    [
        ("ANNEX V: National gridded data of emissions by source category (GNFR)\n", {}),
        ("", {"cell_degrees": 0.1}),
    ],
)
def test_a_table_of_cells(folder, title, keys):
    text = "Longitude,Latitude,GNFR,NOx (as NO2)\n,,,kt\n2.05,48.05,F_RoadTransport,0.01\n2.15,48.05,C,0.02\n"
    read = folder.read(title + text, [GRID], zones=None, **keys)
    assert read.inventory.points.empty and read.kg("sector") == approx({"F": 10_000, "C": 20_000})
    assert read.inventory.zones.total_bounds == approx([2.0, 48.0, 2.2, 48.1])


def test_points_on_a_lattice_are_queried(folder):
    rows = "".join(f"{2.25 + x / 2},{48.25 + y / 2},F,1\n" for x in range(4) for y in range(3))
    assert "set cell_degrees = 0.5" in folder.read("lon,lat,sector,NOx (t)\n" + rows, zones=None).notes


def test_a_stack_in_other_units(folder):
    text = "X (km),Y (km),sector,NOx (t),Height (ft),exit_temperature (°C)\n700,6600,B,1,100,150\n"
    point = folder.read(text, zones=None, crs="EPSG:2154").inventory.points.iloc[0]
    assert point[["lon", "lat", "height_m", "exit_temperature_k"]].tolist() == approx(
        [3, 46.5, 30.48, 423.15]
    )


def test_a_site_is_dropped_or_corrected_by_its_code(folder):
    text = SITES + "0012,Kiln,1,44,B,553287,4\n13,Mill,1,45,B,5,1\n14,Dryer,1,46,B,7,1\n"
    fixes = {"12": {"amounts": {"NOX": "553.287 t"}}, "Dryer": {"lon": 2, "lat": 47}}
    read = folder.read(text, zones=None, sites=fixes, drop_sites=[13, 99])
    assert read.kg("site", "pollutant", of="points") == approx(
        {("0012", "NOx"): 553_287, ("0012", "SO2"): 4000, ("14", "NOx"): 7000, ("14", "SO2"): 1000}
    )
    assert read.kg("reason", of="excluded") == {
        "site corrected by the case": 553_287_000,
        "site dropped by the case": 6000,
    }
    assert read.inventory.points.query("site == '14'")["lat"].tolist() == [47, 47]
    assert "'99' matches nothing" in read.notes and "dwarfs" not in read.notes


def test_fuels_are_kept_and_their_totals_are_not_added(folder):
    rows = "FR,C,Bois,8\nFR,C,Gaz naturel,2\nFR,C,Toutes énergies,10\nBE,C,Total,3\n"
    read = folder.read("zone,secteur,énergie,PM10 (t)\n" + rows)
    assert read.kg("zone", "fuel") == {("FR", "wood"): 8000, ("FR", "natural_gas"): 2000, ("BE", ""): 3000}
    assert "warning" not in read.notes


def test_a_total_keeps_what_its_listed_fuels_leave(folder):
    read = folder.read("zone,sector,fuel,PM10 (t),CO (t)\nFR,C,Total,10,5\nFR,C,wood,8,6\n")
    assert read.kg("pollutant", "fuel") == {("PM10", ""): 2000, ("PM10", "wood"): 8000, ("CO", "wood"): 6000}
    assert "The gap is CO 1 t" in read.notes


def test_secret_amounts_are_marked(folder):
    read = folder.read(LONG + "FR,C,PM10,10,t\nFR,B,PM10,s,t\n1001,B,PM10,Confidentiel,t\nBE,B,PM10,NE,t\n")
    assert read.inventory.withheld.to_numpy().tolist() == [["FR", "B", "PM10"], ["01001", "B", "PM10"]]
    assert (
        set(read.inventory.zones.index) == {"FR", "01001"}
        and "2 amounts in table.csv are secret" in read.notes
    )


def test_all_countries_and_the_seas(folder):
    amounts = {"FR": "S8;5", "GB": "S7;3", "NOS": "S8;2", "KZ": "S7;7", "EU28": "S7;8"}
    text = "ISO2;SECTOR;NOx (t)\n" + "".join(f"{code};{row}\n" for code, row in amounts.items())
    read = folder.read(text, country="all")
    assert read.kg("zone", "sector") == {("FR", "08"): 5000, ("UK", "07"): 3000, ("NOS", "0804"): 2000}
    assert read.kg("reason", of="excluded") == {"country without an outline": 7000}
    assert read.inventory.zones.geometry["NOS"].contains(shapely.Point(3, 56))
    assert '"all" reads those that have one' in folder.error(text)


@pytest.mark.parametrize("country", ["DE", "all"])
def test_a_country_that_emep_lists_by_its_parts(folder, country):
    gpd.GeoDataFrame({"id": ["DE"]}, geometry=[shapely.box(6, 47, 15, 55)], crs=4326).to_file(
        folder.path / "de.geojson"
    )
    read = folder.read(
        "ISO2;SECTOR;NOx (t)\nFFR;S7;5\nFGD;S7;1\n", country=country, zones={"path": "de.geojson", "id": "id"}
    )
    assert read.kg("zone") == {"DE": 6000}


def test_international_shipping_counts_at_sea_only(folder):
    text = "country,sector,NOx (t)\nFRA,P_IntShipping,5\nFRA,F,1\nMED,P_IntShipping,2\n"
    assert folder.read(text).kg("zone", "sector") == {("FR", "F"): 1000, ("MED", "P"): 2000}


def test_the_seas_do_not_overlap():
    seas = (
        shipped_table("profiles/nomenclatures/sea_regions").set_index("code")["outline"].map(shapely.from_wkt)
    )
    assert shapely.union_all(seas.to_numpy()).area == approx(shapely.area(seas.to_numpy()).sum())
    waters = {
        "BAS": (11.5, 57),
        "NOS": (-2, 50),
        "MED": (28, 40.8),
        "BLS": (36, 46),
        "ATL": (-5, 53.5),
        "CAS": (51, 42),
    }
    assert all(seas[code].contains(shapely.Point(place)) for code, place in waters.items())


@pytest.mark.parametrize(
    ("row", "keys", "warned"),
    [
        ("FR,2019,1A3bi", {}, True),
        ("FR,2019,C", {}, False),
        ("BE,2019,F", {}, False),
        ("FR,2019,F", {"replaces": "test"}, False),
    ],
)
def test_two_years_of_the_same_sources(folder, row, keys, warned):
    header, run_log = "zone,year,sector,NOx (t)\n", RunLog()
    old, new = folder.read(f"{header}FR,2014,F,10\n"), folder.read(f"{header}{row},8\n", name="new", **keys)
    warn_of_added_years([old.inventory, new.inventory], Tables({}, run_log).sectors, run_log)
    assert [note.at_stake_kg for note in run_log.notes] == [{"NOx": 10_000}] * warned


def test_a_setting_may_name_a_pcaet_sector():
    sectors = Tables({}, RunLog()).sectors
    homes, farms = sectors.selector("residentiel"), sectors.selector("Agriculture/Sylviculture")
    assert [sectors.covers(homes, code) for code in ("1A4bi", "020202", "C", "1A4ai")] == [
        True,
        True,
        False,
        False,
    ]
    assert all(sectors.covers(farms, code) for code in ("K", "L", "10", "0806"))
    assert sectors.most_specific("0202", {"C", homes}) == homes and sectors.code_of("Routier") == "07"


@pytest.mark.parametrize(
    ("pollutant", "basis", "ratio"), [("SO2", "S", 2), ("CO2", "C", 44 / 12), ("NOx", "NO", 46 / 30)]
)
def test_a_basis_that_is_spelt_like_a_flag_counts(folder, pollutant, basis, ratio):
    read = folder.read(f"zone,sector,pollutant,value,unit,expressed as\nFR,B,{pollutant},1,t,{basis}\n")
    assert read.kg("zone") == approx({"FR": 1000 * ratio}, rel=2e-3)


@pytest.mark.parametrize(("pollutant", "codes"), [("CO2", "CM"), ("CO2", "CC"), ("SO2", "NC")])
def test_measured_and_calculated_are_not_what_a_mass_is_weighed_as(folder, pollutant, codes):
    rows = f"FR,B,{pollutant},12,t,{codes[0]}\nBE,B,{pollutant},5,t,{codes[1]}\n"
    read = folder.read("zone,sector,pollutant,value,unit,basis\n" + rows)
    assert read.kg("zone") == {"FR": 12_000, "BE": 5000}
    assert "'basis' holds codes" in read.notes


def test_a_remark_of_two_lines_is_one_cell(folder):
    read = folder.read('zone,sector,NOx (t),note\nFR,F,12,"cars, vans, buses, 2019\nrevised"\nBE,C,1,\n')
    assert read.kg("zone") == {"FR": 12_000, "BE": 1000}
    assert "read as one cell" in read.notes
