"""How often a model's review warns on real data, which is taken to be healthy.

It searches DATA, then reviews a forecast from every origin of the test part. Warnings about gaps
are left out, since those are facts of the data. The rest would be false alarms.
"""

from collections import Counter
from typing import Any

import click
import numpy as np

import searchlab
from common import scratch_places
from searchlab.cli import options, wind_options
from searchlab.cli.command import Command
from searchlab.wind.forecasting.issuing import issue
from searchlab.wind.forecasting.steps.known import Known

FACTS = (
    *("meter_silent", "meter_gap", "site_retired", "total_incomplete", "input_empty"),
    *("run_overdue", "run_incomplete", "weather_uncovered", "provider_uncovered"),
)
"""These notices state that something is missing, and so cannot be false."""


@click.command(cls=Command, help=__doc__)
@wind_options.searching
def main(**arguments: Any) -> None:
    given = options.given(arguments)
    with scratch_places() as places:
        places |= {"report": False, "tracking_uri": "none"}
        run = searchlab.search(**given | places)
        model, times = run.load(), run.predictions["origin"].unique()
    fleet = model.read_fleet(given.get("data") or None, given.get("weather"))
    origins = np.sort(fleet.index.get_indexer(times))
    warned, kinds = np.zeros(len(origins), bool), Counter[str]()
    for finding in issue(model, Known(fleet, origins))[1].findings():
        if not (finding.refuses or finding.code in FACTS):
            warned |= finding.cutoffs
            kinds[finding.text[:90]] += int(finding.cutoffs.sum())
    for text, count in kinds.most_common():
        click.echo(f"{count:6} {text}")
    click.echo(f"{warned.sum()} of {len(warned)} forecasts, {warned.mean():.2%}, drew a warning.")


if __name__ == "__main__":
    main()
