"""From wind speed to power (Gouveia 2011)."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from searchlab.exceptions import InputError
from searchlab.support.arrays import Floats
from searchlab.support.files import write_csv
from searchlab.wind.data.columns import METRES_A_SECOND, kind_of
from searchlab.wind.data.fleet import TOTAL
from searchlab.wind.data.formats.cells import to_numbers
from searchlab.wind.data.formats.sources import read_file
from searchlab.wind.data.options import ReadOptions

STANDARD_DENSITY = 1.225
GAS_CONSTANT = 287.05
HOURS_A_YEAR = 8760
BIN_WIDTH = 0.5
FEWEST_IN_BIN = 3
USUAL_CUT_OUT = 25.0


def _metres_per_second(unit: str) -> float:
    if unit and unit not in METRES_A_SECOND:
        raise InputError(f"Only a wind speed can be turned into power, and this is in {unit}.")
    return METRES_A_SECOND[unit or "m/s"]


def density_at_elevation(metres: float) -> float:
    """Of the standard atmosphere, in kg/m3."""
    return STANDARD_DENSITY * (1 - 2.25577e-5 * metres) ** 4.2559


def density_of_air(hectopascals: Floats | float, celsius: Floats | float) -> Floats:
    return np.asarray(100 * hectopascals / (GAS_CONSTANT * (celsius + 273.15)))


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Straight lines between its points, and zero before the first and past the last."""

    speeds: Floats
    powers: Floats

    def __post_init__(self) -> None:
        if len(self.speeds) < 2 or (np.diff(self.speeds) <= 0).any() or self.powers.max() <= 0:
            raise InputError(
                "A power curve needs two or more different speeds, each once, and some power."
            )

    @property
    def capacity(self) -> float:
        return float(self.powers.max())

    def __call__(self, speeds: Floats) -> Floats:
        return np.interp(speeds, self.speeds, self.powers, left=0.0, right=0.0)

    def write(self, path: str | os.PathLike[str]) -> None:
        if Path(path).exists():
            raise InputError(f"{path} already exists. Choose another name for the curve.")
        write_csv(Path(path), pd.DataFrame({"speed (m/s)": self.speeds, "power": self.powers}))

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "PowerCurve":
        """Two columns: speed in m/s, then power. `paper` names the dissertation's turbine."""
        if path == "paper":
            return cls.of_the_paper()
        try:
            table = read_file(Path(path), ReadOptions())
            frame = table.frame.dropna(axis=1, how="all")
            if frame.shape[1] != 2:
                raise InputError(
                    f"It needs two columns, speed and power, and has {frame.shape[1]}."
                )
            names = sorted(frame, key=lambda name: kind_of(name) != "speed")
            points = pd.concat([to_numbers(frame[n], table.decimal)[0] for n in names], axis=1)
            return cls(*points.dropna().sort_values(names[0]).to_numpy().T)
        except InputError as error:
            raise InputError(f"The power curve {path}: {error}") from None

    @classmethod
    def fitted(cls, speeds: Floats, powers: Floats, unit: str = "m/s") -> "PowerCurve":
        """Medians in bins of 0.5 m/s, which stops and curtailment hardly move, made rising.

        The top level is held up to 25 m/s, since data seldom shows the cut-out.
        """
        pairs = pd.DataFrame({"speed": speeds * _metres_per_second(unit), "power": powers}).dropna()
        bins = pairs.groupby((pairs["speed"] / BIN_WIDTH).round())
        points = bins.median()[bins.size() >= FEWEST_IN_BIN]
        if len(points) < 2:
            raise InputError("Too few pairs of speed and power to fit a curve. Give more data.")
        rising = np.maximum.accumulate(points["power"].clip(lower=0).to_numpy())
        cut_out = max(USUAL_CUT_OUT, points["speed"].iloc[-1] + BIN_WIDTH)
        return cls(np.r_[points["speed"], cut_out], np.r_[rising, rising[-1]])

    @classmethod
    def of_the_paper(cls) -> "PowerCurve":
        """The 2,300 kW turbine of Gouveia (2011), equation 6.1."""
        speeds = np.arange(200, 2501) / 100
        low = np.polyval([0.93, 6.42, -40.18, 51.89], speeds)
        high = np.polyval([1.31, -87.17, 1774.24, -9109.71], speeds)
        powers = np.select([speeds <= 2, speeds < 10, speeds < 16], [0.0, low, high], 2310.0)
        return cls(speeds, np.clip(powers, 0, 2310))


@dataclass(frozen=True, eq=False, kw_only=True)
class Turbine:
    curve: PowerCurve
    hub_height: float | None = None
    """None if the speeds were measured at the hub."""
    measured_height: float = 10.0
    shear: float = 1 / 7
    density: float = STANDARD_DENSITY

    def speed_factor(self, unit: str = "m/s") -> float:
        """From a measured speed to the hub's, in m/s of standard air carrying the same power."""
        lift = ((self.hub_height or self.measured_height) / self.measured_height) ** self.shear
        return _metres_per_second(unit) * lift * (self.density / STANDARD_DENSITY) ** (1 / 3)

    def power(self, speeds: Floats, unit: str = "m/s") -> Floats:
        return self.curve(self.speed_factor(unit) * speeds)

    def annual_energy(self, speeds: Floats, unit: str = "m/s") -> float:
        """From the mean power of these speeds, in the curve's unit times hours."""
        return HOURS_A_YEAR * float(np.nanmean(self.power(speeds, unit)))

    def weibull_energy(
        self, shape: float, scale: float, calm_share: float = 0.0, unit: str = "m/s"
    ) -> float:
        edges = np.linspace(0, self.curve.speeds[-1], 2001)
        shares = -np.diff(np.exp(-((edges / (scale * self.speed_factor(unit))) ** shape)))
        mean_power = float(shares @ self.curve((edges[1:] + edges[:-1]) / 2))
        return HOURS_A_YEAR * (1 - calm_share) * mean_power

    def with_power(
        self, forecast: pd.DataFrame, unit: str, *, has_total: bool = False
    ) -> pd.DataFrame:
        """A table of speed forecasts with `power` and its quantiles beside them."""
        if has_total:
            forecast = forecast[forecast["site"] != TOTAL]  # A sum of speeds has no power.
        quantiles = [name for name in forecast if name.startswith("q")]
        # Sorted again, because past the cut-out a higher speed gives less power.
        powers = np.sort(self.power(forecast[quantiles].to_numpy(), unit), axis=1)
        return forecast.assign(
            power=self.power(forecast["forecast"].to_numpy(), unit),
            **{f"power_{name}": column for name, column in zip(quantiles, powers.T, strict=True)},
        )


def check_is_speed(target: str, unit: str) -> None:
    if kind_of(target, unit) == "power":
        raise InputError(
            f"A power curve turns wind speed into power, and {target!r} is power already. Leave "
            "the curve out, or choose a speed with --target."
        )
