"""`searchlab.operate`: one run of the job that cron starts."""

import os
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from searchlab.exceptions import SearchlabError
from searchlab.progress import Progress, chosen_progress
from searchlab.wind.data.options import moment
from searchlab.wind.operation.job import Job, salvaged
from searchlab.wind.operation.morning import Morning
from searchlab.wind.operation.state import FolderTakenError, check_owner
from searchlab.wind.operation.status import Status

LONGEST_WAIT_SECONDS = 1800


def operate(
    job: str | os.PathLike[str],
    *,
    now: Any = None,
    reissue: bool = False,
    progress: Progress | bool | None = None,
) -> dict[str, Any]:
    """Issue the forecast that is due, score the earlier ones, and refit if that is due.

    It returns what it wrote to status.json. Its `state` is "clean", or "warned" if it has `alerts`.
    An error is raised only if no forecast could be issued.

    Args:
        job: A TOML file with `model`, `data` and `out`, and where needed `weather`, `outages`,
            `refit_every` and a `[download]` table.
        now: Replay this moment, and see only what was known then.
        reissue: Issue a new revision of the current forecast, as after a feed has been repaired.
        progress: What to tell of its steps.

    Example:
        >>> import pathlib, searchlab
        >>> run = searchlab.search(model="nielsen", issue_at="09:00", workers=0, out="site")
        >>> searchlab.read_series().frame.to_csv("feed.csv")
        >>> _ = pathlib.Path("job.toml").write_text('model="site"\\ndata="feed.csv"\\nout="daily"')
        >>> searchlab.operate("job.toml", now="2013-12-02T09:00")["state"]
        'clean'
    """
    path, replayed = Path(job), None if now is None else str(now)
    if replayed:
        moment(replayed, "--now")
    contacts = salvaged(path)
    try:
        if contacts.out:
            check_owner(path, contacts.out)
        read = Job.read(path)
        read.out.mkdir(parents=True, exist_ok=True)
        lock = _acquired_lock(read.out)
    except (SearchlabError, OSError) as error:
        is_taken = isinstance(error, FolderTakenError)
        Status(contacts._replace(out=None) if is_taken else contacts, replayed).fail(error)
        raise
    try:
        return Morning(read, replayed, bool(reissue), chosen_progress(progress)).run()
    finally:
        lock.release()


def _acquired_lock(out: Path) -> BaseFileLock:
    """The system frees the lock of a process that is killed."""
    lock = FileLock(out / ".lock", timeout=LONGEST_WAIT_SECONDS)
    try:
        lock.acquire()
    except Timeout:
        raise SearchlabError(f"Another run has been using {out} for half an hour.") from None
    return lock
