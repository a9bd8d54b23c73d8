"""The best candidates of an earlier search, to begin a new one with."""

from collections.abc import Mapping

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.runs.candidates import metrics_of
from searchlab.space import Candidate, Parameter
from searchlab.space.values import restored
from searchlab.wind.folders.runs import Run
from searchlab.wind.forecasting.storage.files import stored_candidates
from searchlab.wind.notices import Notice

MOST_CANDIDATES = 4


def best_candidates(folder: str, family: str, known: Mapping[str, Parameter]) -> list[Candidate]:
    """The winner, then the model's other members, then the runners-up."""
    run = Run(folder)
    summary = run.summary
    if summary.get("model") != family:
        raise InputError(
            f"--warm-start {folder} is a search of {summary.get('model', 'a function')}, and "
            f"this one is of {family}. Give a search of the same family."
        )
    # Only the saved model has evolved weights; the journal has parameters alone.
    members = [] if summary["sees_the_future"] else stored_candidates(run.folder, known)
    rows = [row for row in run.journal.candidates() if not row["failure"]]
    ranked = sorted(rows, key=lambda row: metrics_of(row)["fitness"])
    others = (
        []
        if members and members[0].weights
        else [Candidate(restored(row["params"], known)) for row in ranked]
    )
    return [*others[:1], *members, *others[1:]][: MOST_CANDIDATES + len(members[:1])]


def saw_later(folder: str, until: pd.Timestamp) -> list[Notice]:
    """A warning if that search chose its candidates on data after `until`."""
    summary = Run(folder).summary
    seen = pd.Timestamp([summary["training_period"][1], *summary.get("searches", ())][-1])
    if (seen.tz is None) != (until.tz is None):
        seen, until = seen.tz_localize(None), until.tz_localize(None)
    note = Notice(
        "warm_start_looks_ahead",
        f"--warm-start {folder} chose its candidates on data up to {seen}, and this search may "
        f"know only what came by {until}. That is look-ahead, and can flatter the test errors.",
    )
    return [note] * (seen > until)
