"""The best candidates of an earlier search, to begin a new one with."""

from collections.abc import Mapping

import pandas as pd

from searchlab.exceptions import InputError
from searchlab.forecasting.storage import stored_candidates
from searchlab.runs.folder import Run
from searchlab.space import Candidate, Parameter
from searchlab.space.values import restored

MOST_CANDIDATES = 4


def best_candidates(folder: str, family: str, known: Mapping[str, Parameter]) -> list[Candidate]:
    """The winner, then the model's other members, then the runners-up."""
    run = Run(folder)
    summary = run.summary
    if summary["model"] != family:
        raise InputError(
            f"--warm-start {folder} is a search of {summary['model']}, and this one is of "
            f"{family}. Give a search of the same family."
        )
    # Only the saved model has evolved weights; the journal has parameters alone.
    members = [] if summary["sees_the_future"] else stored_candidates(run.folder, known)
    rows = [row for record, _ in run.journal.read() for row in record.get("candidates", ())]
    ranked = sorted((row for row in rows if not row["failure"]), key=lambda row: row["fitness"])
    others = (
        []
        if members and members[0].weights
        else [Candidate(restored(row["params"], known)) for row in ranked]
    )
    return [*others[:1], *members, *others[1:]][: MOST_CANDIDATES + len(members[:1])]


def saw_later(folder: str, until: pd.Timestamp) -> list[str]:
    """A warning if that search chose its candidates on data after `until`."""
    summary = Run(folder).summary
    seen = pd.Timestamp([summary["training_period"][1], *summary.get("searches", ())][-1])
    if (seen.tz is None) != (until.tz is None):
        seen, until = seen.tz_localize(None), until.tz_localize(None)
    note = (
        f"--warm-start {folder} chose its candidates on data up to {seen}, and this search may "
        f"know only what came by {until}. That is look-ahead, and can flatter the test errors."
    )
    return [note] * (seen > until)
