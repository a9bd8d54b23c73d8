import bz2
from pathlib import Path

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import searchlab
from searchlab import InputError
from searchlab.wind.data.fleet_reader import read_fleet
from tests.support import SHARED, needs_shared_data

POWER = pd.Series(
    np.arange(50.0), pd.date_range("2024-01-01", periods=50, freq="h", tz="UTC"), name="power"
)
GLOBAL = {
    "Ni": 36,
    "Nj": 19,
    "iDirectionIncrementInDegrees": 10,
    "jDirectionIncrementInDegrees": 10,
}
GLOBAL |= {"latitudeOfFirstGridPointInDegrees": 90, "longitudeOfFirstGridPointInDegrees": 0}
GLOBAL |= {"latitudeOfLastGridPointInDegrees": -90, "longitudeOfLastGridPointInDegrees": 350}
LAMBERT = {"gridType": "lambert", "Nx": 60, "Ny": 40, "DxInMetres": 50_000, "DyInMetres": 50_000}
LAMBERT |= {"latitudeOfFirstGridPointInDegrees": 30, "longitudeOfFirstGridPointInDegrees": 240}
LAMBERT |= {"LoVInDegrees": 265, "LaDInDegrees": 40, "Latin1InDegrees": 40, "Latin2InDegrees": 40}
LAMBERT |= {"jScansPositively": 1, "resolutionAndComponentFlags": 8, "shapeOfTheEarth": 6}


def write_field(path, name, value, edition=2, grid=GLOBAL, **keys):
    field = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    for key, setting in (
        grid | {"dataDate": 20240101, "dataTime": 0, "shortName": name, "step": 6} | keys
    ).items():
        eccodes.codes_set(field, key, setting)
    eccodes.codes_set_values(field, np.zeros(grid.get("Ni", 60) * grid.get("Nj", 40)))
    north, east = (eccodes.codes_get_array(field, key) for key in ("latitudes", "longitudes"))
    eccodes.codes_set(field, "bitsPerValue", 24)
    eccodes.codes_set_values(field, value(north, (east + 180) % 360 - 180) + 0 * north)
    Path(path).parent.mkdir(exist_ok=True)
    with open(path, "ab") as file:
        eccodes.codes_write(field, file)
    eccodes.codes_release(field)


def at(weather, north, east):
    return read_fleet(POWER, weather=weather, coordinates=f"{north},{east}").first.runs[0]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_folder_of_fields_is_interpolated_across_the_prime_meridian(edition):
    write_field("run/u.grib", "10u", lambda north, east: north / 10 + east / 100, edition)
    write_field("run/v.grib", "10v", lambda *_: 0.0, edition)
    write_field("run/v.grib", "2t", lambda *_: 283.15, edition)
    runs = at("run", 54.0, -3.0)
    assert runs.values.iloc[0].to_dict() == pytest.approx(
        {"wind_speed_10m": 5.37, "wind_direction_10m": 270, "temperature_2m": 10}, abs=1e-3
    )
    assert (runs.issued[0], runs.valid[0]) == (
        POWER.index[0].timestamp(),
        POWER.index[6].timestamp(),
    )


def test_winds_along_a_projected_grid_are_turned_and_a_site_outside_is_refused():
    write_field("a.grib", "10u", lambda *_: 8.0, grid=LAMBERT)
    write_field("a.grib", "10v", lambda *_: 0.0, grid=LAMBERT)
    write_field("a.grib", "sp", lambda north, east: 100 * (north + east), grid=LAMBERT)
    found = at("a.grib", 38, -112).values.iloc[0]
    turn = np.sin(np.radians(40)) * (248 - 265)  # Of a tangent cone's meridians.
    assert found.to_dict() == pytest.approx(
        {"wind_speed_10m": 8, "wind_direction_10m": 270 + turn, "surface_pressure": -74}, abs=0.02
    )
    with pytest.raises(InputError, match="outside the grid"):
        at("a.grib", 38, -130)
    with pytest.raises(InputError, match="needs --coordinates"):
        read_fleet(POWER, weather="a.grib")
    Path("a.grib").write_bytes(Path("a.grib").read_bytes()[:-50])
    with pytest.raises(InputError, match="not whole GRIB"):
        at("a.grib", 38, -112)


def test_members_in_grib_give_a_spread():
    for number in range(3):
        write_field(
            "e.grib",
            "10si",
            lambda *_, k=number: 5.0 + k,
            productDefinitionTemplateNumber=1,
            number=number,
        )
    assert at("e.grib", 5, 5).values.iloc[0].to_dict() == {
        "wind_speed_10m": 6,
        "wind_speed_10m spread": 1,
    }


def test_netcdf_runs_are_interpolated_to_a_fleet_whose_model_keeps_the_coordinates():
    rng = np.random.default_rng(0)
    axes = {
        "step": pd.to_timedelta([3, 6], "h"),
        "height": [10, 100],
        "lat": [60.0, 50, 40],
        "lon": np.arange(0.0, 360, 10),
    }
    Path("runs").mkdir()
    for day in ("2024-01-01", "2024-01-02"):
        grid = xr.DataArray(10 * rng.random((2, 2, 3, 36)), axes, attrs={"units": "m s-1"})
        grid.to_dataset(name="ws").assign_coords(time=pd.Timestamp(day)).to_netcdf(
            f"runs/{day}.nc", engine="h5netcdf"
        )
    Path("sites.csv").write_text("site,latitude,longitude\na,52.5,-12.5\nb,41,7\n")
    power = pd.DataFrame({"a": POWER, "b": POWER})
    fleet = read_fleet(power, site_columns="all", weather="runs", coordinates="sites.csv")
    runs = fleet.sites["a"].runs[0]
    assert runs.values["ws at 100"][2:].tolist() == pytest.approx(
        grid.sel(height=100).interp(lat=52.5, lon=347.5).values
    )
    assert (runs.valid - runs.issued).tolist() == [10800, 21600] * 2
    table = searchlab.weather("sites.csv", grids="runs", out="runs.csv")
    Path("sites.csv").unlink()
    for weather in ("runs", table):
        again = read_fleet(power, weather=weather, like=fleet.options).sites["a"].runs[0]
        pd.testing.assert_frame_equal(again.values, runs.values, atol=1e-4)


@needs_shared_data
def test_real_files():
    runs = at(SHARED / "grib" / "ecmwf_ensemble_mean.grib", 55, 0)
    assert runs.values["wind_speed_100m"].tolist() == pytest.approx([12.068, 12.761], abs=1e-3)
    for name in ("eta.grb", "gfs.t12z.pgrbf120.2p5deg.grib2"):
        found = at(SHARED / "grib" / name, 41.3, -100.7).values.iloc[0]
        assert 0 < found["wind_speed_10m"] < 20 and 850 < found["surface_pressure"] < 1000


def test_alternate_rows_a_packed_file_gusts_and_a_direction():
    def backwards_in_odd_rows(north, east):
        rows = (20 + east / 10).reshape(19, 36)
        rows[1::2] = rows[1::2, ::-1].copy()
        return rows.ravel()

    write_field("run.grib2", "10si", backwards_in_odd_rows, alternativeRowScanning=1)
    write_field("run.grib2", "10wdir", lambda north, east: np.where(east < 25, 350.0, 10.0))
    gusts = {"productDefinitionTemplateNumber": 8, "typeOfStatisticalProcessing": 2}
    write_field("run.grib2", "i10fg", lambda *_: 31.0, **gusts)
    Path("run.grib2.bz2").write_bytes(bz2.compress(Path("run.grib2").read_bytes()))
    found = at("run.grib2.bz2", 54.0, 27.5).values.max().to_dict()
    expected = {"wind_speed_10m": 22.75, "wind_direction_10m": 5.04, "wind_gusts_10m": 31}
    assert found == pytest.approx(expected, abs=0.01)


def test_an_ensembles_statistics_are_told_apart():
    for derived, value in ((9, 30.0), (2, 1.5), (0, 8.0)):
        keys = {"productDefinitionTemplateNumber": 2, "derivedForecast": derived}
        write_field("run.grib2", "10si", lambda *_, own=value: own, **keys)
    found = at("run.grib2", 50, 10).values.iloc[0].to_dict()
    assert found == {"wind_speed_10m": 8, "wind_speed_10m spread": 1.5}


def test_a_missing_value_is_no_speed():
    write_field(
        "run.grib2", "10si", lambda north, east: np.where(north > 45, 9999.0, 5), bitmapPresent=1
    )
    write_field("run.grib2", "2t", lambda *_: 283.15)
    assert at("run.grib2", 44, 10).values["wind_speed_10m"].isna().all()
    assert at("run.grib2", 34, 10).values["wind_speed_10m"].tolist() == [5]


def test_a_triangular_grid_is_refused_with_the_way_to_convert_it():
    field = eccodes.codes_grib_new_from_samples("GRIB2")
    eccodes.codes_set(field, "shortName", "10u")
    eccodes.codes_set(field, "gridDefinitionTemplateNumber", 101)
    Path("icon.grib2").write_bytes(eccodes.codes_get_message(field))
    with pytest.raises(InputError, match=r"triangular.*CDO"):
        at("icon.grib2", 50, 10)


def test_open_meteos_columns_of_members_are_an_ensemble():
    runs = pd.DataFrame({"issued": "2024-01-01T00:00Z", "lead": range(9), "wind_speed_100m": 4.0})
    runs = runs.assign(wind_speed_100m_member01=6.0, wind_speed_100m_member02=8.0)
    found = read_fleet(POWER, weather=runs).first.runs[0].values.iloc[0].to_dict()
    assert found == {"wind_speed_100m": 6, "wind_speed_100m spread": 2}
