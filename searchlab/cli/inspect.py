"""searchlab inspect"""

import json
from collections.abc import Iterator
from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command


@click.command(cls=Command)
@options.reading
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def inspect(as_json: bool, **arguments: Any) -> None:
    """Show how DATA is understood, its statistics and its problems."""
    from searchlab.data.profile import profile
    from searchlab.data.reader import read_series
    from searchlab.data.series import describe_step
    from searchlab.files import plain

    series = read_series(**options.given(arguments))
    found = plain(profile(series))
    if as_json:
        click.echo(json.dumps(found, indent=2))
        return
    from searchlab.cli.terminal import print_facts

    print_facts(_facts(found, describe_step(series.step)))


def _facts(found: dict[str, Any], step: str) -> Iterator[tuple[str, str]]:
    yield from ((name.capitalize(), text) for name, text in found["layout"].items())
    yield "Target", f"{found['target']}, in {found['unit'] or 'a unit it does not state'}"
    yield "Other columns", "; ".join(found["other_columns"]) or "none"
    yield "Period", f"{found['first']} to {found['last']} {found['timezone'] or ''}"
    yield "Observed", f"{found['observed']:,} of {found['steps']:,} steps of {step}"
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
    yield from (("Warning", text) for text in found["warnings"])
