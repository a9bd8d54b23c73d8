"""`searchlab.operate`: one run of the job that cron starts."""

import os
from typing import Any

from filelock import FileLock, Timeout

from searchlab.exceptions import SearchlabError
from searchlab.progress import Progress, chosen_progress
from searchlab.wind.data.options import moment
from searchlab.wind.operation.job import Job
from searchlab.wind.operation.morning import Morning

LONGEST_WAIT_SECONDS = 1800


def operate(
    job: str | os.PathLike[str], *, now: Any = None, progress: Progress | bool | None = None
) -> dict[str, Any]:
    """Issue the forecast that is due, score the earlier ones, and refit if that is due.

    It returns what it wrote to status.json. Its `state` is "clean", or "warned" if it has `alerts`.
    An error is raised only if no forecast could be issued.

    Args:
        job: A TOML file with `model`, `data` and `out`, and where needed `weather`, `outages`,
            `refit_every` and a `[download]` table.
        now: Replay this moment, and see only what was known then.
        progress: What to tell of its steps.

    Example:
        >>> import pathlib, searchlab
        >>> run = searchlab.search(model="nielsen", issue_at="09:00", workers=0, out="site")
        >>> searchlab.read_series().frame.to_csv("feed.csv")
        >>> _ = pathlib.Path("job.toml").write_text('model="site"\\ndata="feed.csv"\\nout="daily"')
        >>> searchlab.operate("job.toml", now="2013-12-02T09:00")["state"]
        'clean'
    """
    read, replayed = Job.read(job), None if now is None else str(now)
    if replayed:
        moment(replayed, "--now")
    read.out.mkdir(parents=True, exist_ok=True)
    try:
        # The system frees the lock of a process that is killed.
        with FileLock(read.out / ".lock", timeout=LONGEST_WAIT_SECONDS):
            return Morning(read, replayed, chosen_progress(progress)).run()
    except Timeout:
        raise SearchlabError(f"Another run has been using {read.out} for half an hour.") from None
