"""The best candidates of an earlier search, to begin a new one with."""

from searchlab.exceptions import InputError
from searchlab.forecasting.storage import stored_candidates
from searchlab.runs.folder import Run
from searchlab.space import Candidate

MOST_CANDIDATES = 4


def best_candidates(folder: str, family: str) -> list[Candidate]:
    """The winner, then the model's other members, then the runners-up."""
    run = Run(folder)
    summary = run.summary
    if summary["model"] != family:
        raise InputError(
            f"--warm-start {folder} is a search of {summary['model']}, and this one is of "
            f"{family}. Give a search of the same family."
        )
    # Only the saved model has evolved weights; the journal has parameters alone.
    members = [] if summary["sees_the_future"] else stored_candidates(run.folder)
    rows = [row for record, _ in run.journal.read() for row in record.get("candidates", ())]
    ranked = sorted((row for row in rows if not row["failure"]), key=lambda row: row["fitness"])
    others = [] if members and members[0].weights else [Candidate(row["params"]) for row in ranked]
    return [*others[:1], *members, *others[1:]][: MOST_CANDIDATES + len(members[:1])]
