import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from searchlab.wind.decisions.power_curves import (
    PowerCurve,
    Turbine,
    density_at_elevation,
    density_of_air,
)
from tests.support import cli, wind

PAPER = PowerCurve.of_the_paper()


def test_the_papers_turbine():
    np.testing.assert_allclose(
        PAPER(np.array([1.9, 5, 12, 20, 25.1])), [0, 127.74, 1892.37, 2310, 0], atol=0.01
    )
    turbine = Turbine(curve=PAPER, hub_height=57, shear=0.10)
    assert turbine.speed_factor() == pytest.approx(1.1901, abs=1e-4)
    assert turbine.power(np.array([18.0]), "km/h") == pytest.approx(turbine.power(np.array([5.0])))


def test_density_matches_the_standard_atmosphere():
    assert density_at_elevation(1000) == pytest.approx(1.1117, abs=2e-4)
    assert density_of_air(1013.25, 15.0) == pytest.approx(1.225, abs=1e-3)


def test_annual_energy_from_a_weibull_equals_that_of_its_samples():
    turbine = Turbine(curve=PAPER, hub_height=80, density=1.1)
    speeds = 7 * np.random.default_rng(0).weibull(2.2, 400_000)
    assert turbine.weibull_energy(2.2, 7) == pytest.approx(turbine.annual_energy(speeds), rel=0.005)


def test_a_fitted_curve_ignores_stops():
    rng = np.random.default_rng(0)
    speeds = rng.uniform(0, 20, 20_000)
    powers = np.where(rng.random(20_000) < 0.05, 0, PAPER(speeds) + rng.normal(0, 20, 20_000))
    probe = np.array([4.0, 8, 11, 18, 24])
    np.testing.assert_allclose(PowerCurve.fitted(speeds, powers)(probe), PAPER(probe), atol=25)


def test_the_commands(finished, csv):
    Path("curve.csv").write_text("Velocidade;Potência\n3;0\n12,5;950\n25;950\n")
    table = pd.read_csv(
        io.StringIO(cli("forecast", finished.folder, csv, "--power-curve", "curve.csv").stdout)
    )
    np.testing.assert_allclose(table["power"], 100 * (table["forecast"] - 3).clip(0))
    rows = finished.predictions.query("horizon == 6")
    nmae = (100 * (rows["forecast"].clip(3) - rows["observed"].clip(3))).abs().mean() / 950
    assert (
        f"{nmae:.2%}"
        in cli("power", csv, "--power-curve", "curve.csv", "--run", finished.folder).stdout
    )
    wind().eval("output = 10 * wind_speed").to_csv("both.csv")
    assert (
        cli("power", "both.csv", "--fit-curve", "output", "--save-curve", "fitted.csv").exit_code
        == 0
    )
    assert PowerCurve.read("fitted.csv")(np.array([6.0])) == pytest.approx(60)
