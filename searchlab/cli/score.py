"""searchlab score"""

import json
from typing import Any

import click

from searchlab.cli import options
from searchlab.cli.command import Command
from searchlab.wind.data.options import ReadOptions

MOST_ROWS_SHOWN = 14


@click.command(cls=Command)
@click.argument("forecasts", nargs=-1, required=True)
@options.option("--data", "FILE", "The measurements.", multiple=True, required=True)
@options.option("--against", "FILE", "Another provider's forecasts.", multiple=True)
@options.option("--prices", "FILE", "time, day_ahead, and imbalance or short and long.")
@options.option("--out", "DIR", "Where to write the report. [scores; none with --json]")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@options.options_of(ReadOptions)
def score(as_json: bool, out: str | None, **arguments: Any) -> None:
    """Score the FORECASTS in these files or folders against what happened."""
    import searchlab
    from searchlab.cli.terminal import print_table, say
    from searchlab.wind.results import issued_wording

    out = out or (None if as_json else "scores")
    summary = searchlab.score(out=out, **options.given(arguments))
    if as_json:
        click.echo(json.dumps(summary, indent=2))
        return
    for group in ("day", "site"):
        header, rows = issued_wording.table_by(summary, group)
        if rows:
            print_table(header, rows[-MOST_ROWS_SHOWN:])
            say(f"The report has all {len(rows)}.\n" if len(rows) > MOST_ROWS_SHOWN else "")
    if (money := issued_wording.money_table(summary))[1]:
        print_table(*money)
        say()
    for sentence in issued_wording.verdicts(summary):
        say(sentence)
    say(f"Results  {out}/report.html")
