"""searchlab inspect"""

import json
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command


@click.command(cls=Command)
@wind_options.fleet
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@options.option(
    "--picture", "FILE", "With weather: where to draw the target against it. [inspect.png]"
)
def inspect(as_json: bool, picture: str | None, **arguments: Any) -> None:
    """Show how DATA is understood, its statistics and its problems."""
    from searchlab.support.files import plain
    from searchlab.wind.data.fleet_profile import fleet_profile
    from searchlab.wind.data.fleet_reader import read_fleet
    from searchlab.wind.data.series import describe_step

    fleet = read_fleet(**options.given(arguments))
    found = plain(fleet_profile(fleet))
    if fleet.first.runs and (picture or not as_json):
        from searchlab.wind.report.input_charts import write_weather_picture

        found["picture"] = " ".join(write_weather_picture(Path(picture or "inspect.png"), fleet))
    if as_json:
        click.echo(json.dumps(found, indent=2))
        return
    from searchlab.cli.terminal import print_facts, print_table, say

    print_facts(_facts(found, describe_step(fleet.step)))
    if fleet.has_names:
        say()
        names = ["site", "observed", "first", "last", "mean", "maximum"]
        rows = [[_shown(c) for c in map(s.get, names)] for s in found["sites"]]
        print_table([name.capitalize() for name in names], rows)


def _shown(value: Any, digits: int = 4) -> Any:
    """Never with an exponent."""
    if not isinstance(value, float):
        return value
    is_large = abs(value) >= 10 ** (digits - 1)
    return f"{value:,.0f}" if is_large else f"{Decimal(f'{value:.{digits}g}'):f}"


def _hours(hours: float) -> str:
    whole, minutes = divmod(round(60 * hours), 60)
    return f"{whole} h {minutes} min" if minutes else f"{whole} h"


def _facts(found: dict[str, Any], step: str) -> Iterator[tuple[str, str]]:
    yield from ((name.capitalize(), text) for name, text in found["layout"].items())
    yield "Target", f"{found['target']}, in {found['unit'] or 'a unit it does not state'}"
    yield "Other columns", "; ".join(found["other_columns"]) or "none"
    yield "Period", f"{found['first']} to {found['last']} {found['timezone'] or ''}"
    sites = f" at {len(found['sites'])} sites" if "sites" in found else ""
    yield "Observed", f"{found['observed']:,} values in {found['steps']:,} steps of {step}{sites}"
    if sites:
        yield "Described below", "the mean of the sites"
    statistics = ("mean", "deviation", "minimum", "median", "maximum")
    yield (
        "Statistics",
        ", ".join(f"{k} {_shown(found[k], 5)}" for k in statistics if found[k] is not None),
    )
    if fit := found["weibull"]:
        yield "Weibull", "shape {shape:.2f}, scale {scale:.2f}, {calm_share:.1%} calm".format(**fit)
    if day := found["typical_day"]:
        yield "Typical day", "  ".join(f"{hour}h:{_shown(mean, 3)}" for hour, mean in day.items())
    lags = ("{steps} (r {correlation:.2f})".format(**lag) for lag in found["lags"])
    yield "Strongest lags", ", ".join(lags) or "none"
    periods = (f"{_shown(p['hours'])} h ({p['variance_share']:.1%})" for p in found["periods"])
    yield "Strongest periods", ", ".join(periods) or "none"
    for runs in found.get("weather", ()):
        yield f"Weather, {runs['provider']}", _described(runs)
    if "picture" in found:
        yield "Picture", found["picture"]
    if "outages" in found:
        yield (
            "Outages",
            "{count:,}, which touch {share:.1%} of the steps".format(**found["outages"]),
        )
    if "vendor" in found:
        text = "{deliveries:,} dated deliveries; it covers {share:.1%} of the steps"
        yield "Vendor", text.format(**found["vendor"])
    if new := found.get("new_sites"):
        sizes = (f"{name} ({_shown(size) if size else 'retired'})" for name, size in new.items())
        yield "New sites", ", ".join(sizes)
    yield from (("Warning", text) for text in found["warnings"])


def _described(runs: dict[str, Any]) -> str:
    every = (
        f", usually {_hours(runs['hours_between_runs'])} apart"
        if runs["hours_between_runs"]
        else ""
    )
    coverage = ", ".join(f"{hours} h {share:.1%}" for hours, share in runs["coverage"].items())
    return (
        f"{runs['runs']:,} runs from {runs['first']} to {runs['last']}{every}; "
        f"{runs['missing_runs']:,} missing and {runs['partial_runs']:,} partial. "
        f"Leads from {_hours(runs['leads'][0])} to {_hours(runs['leads'][-1])}. Each counts as "
        f"known {_hours(runs['delay_hours'])} after its issue time. Columns: "
        f"{'; '.join(runs['columns'])}. "
        f"Share of the data's steps that had a forecast this far ahead: {coverage}."
    )
