"""A trial's files on their way to the run folder. They travel with its result, so the machines need
no shared storage."""

import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from searchlab.runs.run_folder import TRIALS, RunFolder
from searchlab.strategies.results import Result


def packed(folder: Path) -> dict[str, bytes]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def unpack(files: Mapping[str, bytes], folder: Path) -> None:
    """An interrupted trial of the same number may have left files, and those are replaced."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def delete_all_but(numbers: Collection[int], run: RunFolder) -> None:
    for folder in (run.folder / TRIALS).glob("*"):
        if folder.name.lstrip("-").isdigit() and int(folder.name) not in numbers:
            shutil.rmtree(folder, ignore_errors=True)


def is_beaten(result: Result, others: Iterable[tuple[float, ...]]) -> bool:
    """Whether some other trial's losses are as good in every metric, and better in one."""
    return any(
        other != result.losses and all(a <= b for a, b in zip(other, result.losses, strict=True))
        for other in others
    )
