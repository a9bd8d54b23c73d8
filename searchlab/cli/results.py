"""What a search or a comparison prints when it ends."""

import math
from collections.abc import Mapping
from typing import Any

from searchlab.cli.places import say_where
from searchlab.cli.terminal import print_facts, print_table, say
from searchlab.wind.folders.runs import Comparison, Run
from searchlab.wind.results import comparison_wording, wording
from searchlab.wind.results.wording import LOOK_AHEAD_NOTICE

MOST_SITES_SHOWN, MOST_HORIZONS_SHOWN, MOST_ISSUE_TIMES_SHOWN = 30, 24, 6


def print_run(run: Run, given: Mapping[str, Any]) -> None:
    summary = run.summary
    _notice(summary)
    say()
    print_facts(
        [
            ("Winner", wording.winner(summary)),
            ("Search", wording.effort(summary)),
            *wording.rejections(summary),
            *wording.decision_facts(summary),
        ]
    )
    say()
    header, rows = wording.error_table(summary)
    every = math.ceil(len(rows) / MOST_HORIZONS_SHOWN)
    print_table(
        header, [row for n, row in enumerate(rows, 1) if n in (1, len(rows)) or not n % every]
    )
    say(f"The report has all {len(rows)} horizons.\n" if every > 1 else "")
    if summary.get("sites"):
        header, rows = wording.site_table(summary)
        print_table(header, rows[:MOST_SITES_SHOWN])
        say(f"The report has all {len(rows)} sites.\n" if len(rows) > MOST_SITES_SHOWN else "")
    if 1 < len(summary.get("issue_times", ())) <= MOST_ISSUE_TIMES_SHOWN:
        print_table(*wording.issue_time_table(summary, full=False))
        say()
    for sentence in wording.search_verdicts(summary):
        say(sentence)
    say_where(run.folder, [run], given)
    _notice(summary)


def print_comparison(comparison: Comparison, given: Mapping[str, Any], *, genes: bool) -> None:
    summary = comparison.summary
    _notice(summary)
    tables = [comparison_wording.group_table(summary), comparison_wording.test_table(summary)]
    if genes:
        tables += [comparison_wording.thesis_table(summary), comparison_wording.gene_table(summary)]
    for header, rows in tables:
        if rows:
            say()
            print_table(header, rows)
    say()
    for name, cause in summary["failed"].items():
        say(f"Left out, {name}: {cause}", "yellow")
    for sentence in comparison_wording.comparison_verdicts(summary):
        say(sentence)
    say_where(comparison.folder, comparison.runs, given)
    _notice(summary)


def _notice(summary: Mapping[str, Any]) -> None:
    if summary["sees_the_future"]:
        say(f"!!! {LOOK_AHEAD_NOTICE} !!!", "bold white on red")
