"""searchlab inspect"""

import json
from collections.abc import Iterator
from typing import Any

import click

from searchlab.cli import options, wind_options
from searchlab.cli.command import Command


@click.command(cls=Command)
@wind_options.fleet
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def inspect(as_json: bool, **arguments: Any) -> None:
    """Show how DATA is understood, its statistics and its problems."""
    from searchlab.files import plain
    from searchlab.wind.data.fleet_profile import fleet_profile
    from searchlab.wind.data.fleet_reader import read_fleet
    from searchlab.wind.data.series import describe_step

    fleet = read_fleet(**options.given(arguments))
    found = plain(fleet_profile(fleet))
    if as_json:
        click.echo(json.dumps(found, indent=2))
        return
    from searchlab.cli.terminal import print_facts, print_table, say

    print_facts(_facts(found, describe_step(fleet.step)))
    if fleet.has_names:
        say()
        names = ["site", "observed", "first", "last", "mean", "maximum"]
        rows = [
            [f"{c:.4g}" if isinstance(c, float) else c for c in map(s.get, names)]
            for s in found["sites"]
        ]
        print_table([name.capitalize() for name in names], rows)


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
    yield "Statistics", ", ".join(f"{k} {found[k]:.5g}" for k in statistics if found[k] is not None)
    if fit := found["weibull"]:
        yield "Weibull", "shape {shape:.2f}, scale {scale:.2f}, {calm_share:.1%} calm".format(**fit)
    if day := found["typical_day"]:
        yield "Typical day", "  ".join(f"{hour}h:{mean:.3g}" for hour, mean in day.items())
    lags = ("{steps} (r {correlation:.2f})".format(**lag) for lag in found["lags"])
    yield "Strongest lags", ", ".join(lags) or "none"
    periods = ("{hours:.4g} h ({variance_share:.1%})".format(**each) for each in found["periods"])
    yield "Strongest periods", ", ".join(periods) or "none"
    for runs in found.get("weather", ()):
        yield f"Weather, {runs['provider']}", _described(runs)
    yield from (("Warning", text) for text in found["warnings"])


def _described(runs: dict[str, Any]) -> str:
    every = (
        f", usually {runs['hours_between_runs']:g} h apart" if runs["hours_between_runs"] else ""
    )
    coverage = ", ".join(f"{hours} h {share:.1%}" for hours, share in runs["coverage"].items())
    return (
        f"{runs['runs']:,} runs from {runs['first']} to {runs['last']}{every}; "
        f"{runs['missing_runs']:,} missing and {runs['partial_runs']:,} partial. "
        f"Leads {runs['leads'][0]:g} to {runs['leads'][-1]:g} h. Columns: "
        f"{'; '.join(runs['columns'])}. "
        f"Share of the data's steps that had a forecast this far ahead: {coverage}."
    )
