"""searchlab power"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.exceptions import InputError
from searchlab.options.declaring import declared

if TYPE_CHECKING:
    from searchlab.wind.data.series import Series
    from searchlab.wind.decisions.power_curves import PowerCurve, Turbine

TURBINE_OPTIONS = ("hub_height", "measured_height", "shear", "density", "elevation")


@click.command(cls=Command)
@wind_options.reading
@wind_options.turbine
@options.option("--fit-curve", "COLUMN", "Fit the curve to this column of measured power.")
@options.option("--save-curve", "FILE", "Write the curve as CSV, for --power-curve.")
@options.option("--pressure", "COLUMN", "In hPa; with --temperature it sets the air's density.")
@options.option("--temperature", "COLUMN", "In degrees Celsius.")
@options.option("--run", "DIR", "A search of wind speed, to score as power.")
def power(**arguments: Any) -> None:
    """Turn the wind speed in DATA into power: annual energy, and a search's NMAE."""
    from searchlab.cli.terminal import print_facts
    from searchlab.wind.data.options import ReadOptions
    from searchlab.wind.data.reader import read_series
    from searchlab.wind.decisions.power_curves import PowerCurve, check_is_speed

    given = options.given(arguments)
    reading = {name: given.pop(name) for name in ("data", *declared(ReadOptions)) if name in given}
    series = read_series(**reading)
    check_is_speed(series.target, series.unit)
    fitted = None
    if column := given.get("fit_curve"):
        if given.keys() & {"power_curve", "pressure", *TURBINE_OPTIONS}:
            raise InputError(
                "A curve from --fit-curve already holds the site's height and air. Give it alone."
            )
        fitted = PowerCurve.fitted(
            series.values.to_numpy(), series.column(column).to_numpy(), series.unit
        )
    if given.keys() & {"pressure", "temperature"}:
        given["density"] = _measured_density(series, given)
    turbine = turbine_from(given, fitted)
    if turbine is None:
        raise InputError("Give the turbine's --power-curve, or fit one with --fit-curve COLUMN.")
    print_facts(_energy(series, turbine))
    if "run" in given:
        _print_power_errors(given["run"], turbine)
    if "save_curve" in given:
        turbine.curve.write(given["save_curve"])


def turbine_from(given: dict[str, Any], curve: "PowerCurve | None" = None) -> "Turbine | None":
    """Takes the turbine's options out of `given`."""
    from searchlab.wind.decisions.power_curves import PowerCurve, Turbine, density_at_elevation

    site = {name: given.pop(name) for name in TURBINE_OPTIONS if name in given}
    if "power_curve" in given:
        curve = PowerCurve.read(given.pop("power_curve"))
    if curve is None:
        if site:
            raise InputError(f"--{next(iter(site)).replace('_', '-')} needs a --power-curve.")
        return None
    if "elevation" in site:
        site.setdefault("density", density_at_elevation(site.pop("elevation")))
    return Turbine(curve=curve, **site)


def _measured_density(series: "Series", given: dict[str, Any]) -> float:
    from searchlab.wind.decisions.power_curves import density_of_air

    if not given.keys() >= {"pressure", "temperature"}:
        raise InputError("The air's density needs both --pressure and --temperature.")
    pressure, temperature = (series.column(given[name]) for name in ("pressure", "temperature"))
    density = float(density_of_air(pressure.mean(), temperature.mean()))
    if not 0.5 < density < 1.6:
        raise InputError(f"They give a density of {density:.3g} kg/m3. Are they in hPa and °C?")
    return density


def _energy(series: "Series", turbine: "Turbine") -> Iterator[tuple[str, str]]:
    from searchlab.wind.data.profile import weibull_fit
    from searchlab.wind.decisions.power_curves import HOURS_A_YEAR

    speeds, capacity = series.values.dropna().to_numpy(), turbine.curve.capacity
    energy = turbine.annual_energy(speeds, series.unit)
    yield "Air density", f"{turbine.density:.3f} kg/m3"
    yield "Mean speed", f"{speeds.mean() * turbine.speed_factor(series.unit):.2f} m/s at the hub"
    yield "Capacity", f"{capacity:g}, used {energy / HOURS_A_YEAR / capacity:.1%}"
    yield "Annual energy", f"{energy:,.0f} from the series (kWh, if the curve is in kW)"
    if fit := weibull_fit(speeds):
        yield "", f"{turbine.weibull_energy(**fit, unit=series.unit):,.0f} from its Weibull fit"


def _print_power_errors(folder: str, turbine: "Turbine") -> None:
    from searchlab.cli.terminal import print_table, say
    from searchlab.wind.decisions.power_curves import check_is_speed
    from searchlab.wind.folders.runs import Run
    from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE

    run = Run(folder)
    summary, table = run.summary, run.predictions
    check_is_speed(summary["target"], summary["unit"])
    if "site" in table:
        raise InputError("--run takes the search of one series, and this is a fleet's.")
    observed = turbine.power(table["observed"].to_numpy(), summary["unit"])
    speeds = run.references[["persistence"]].assign(model=table["forecast"])
    powers = speeds.apply(lambda column: turbine.power(column.to_numpy(), summary["unit"]))
    errors = powers.sub(observed, axis=0).abs().groupby(table["horizon"]).mean()
    nmae = 100 * errors / turbine.curve.capacity
    say(LOOK_AHEAD_NOTICE if summary["sees_the_future"] else "")
    print_table(
        ["Horizon", "NMAE of power", "Persistence"],
        [(row.Index, f"{row.model:.2f}%", f"{row.persistence:.2f}%") for row in nmae.itertuples()],
    )
