"""The last good copies of a job's input files, and what they show of a half-written export."""

import hashlib
import os
import shutil
import time
from collections.abc import Collection, Sequence
from pathlib import Path

from searchlab.support.files import atomic_path

MOST_COPIES = 30
"""Of each kind of input. With a file for each day, only the newest are still being written."""
TEXT = (".csv", ".tsv", ".txt", ".dat")
TRUSTED_SECONDS = 7 * 86400
"""After this long, a copy no longer adds to a newer file, whose loss is then taken to be meant."""


class Copies:
    """The copies of one kind of input, under `.inputs` in the job's folder."""

    def __init__(self, out: Path, kind: str) -> None:
        self._out, self._folder = out, out / ".inputs" / kind

    def of(self, file: Path) -> Path | None:
        """An earlier release kept a copy under the file's place in the list."""
        if (own := self._path(file)).is_file():
            return own
        earlier = (each / file.name for each in self._folder.glob("*") if each.name.isdecimal())
        return next((each for each in earlier if each.is_file()), None)

    def newest_of(self, files: Sequence[Path]) -> dict[Path, Path]:
        return {file: copy for file in files[-MOST_COPIES:] if (copy := self.of(file))}

    def is_recent(self, copy: Path) -> bool:
        return time.time() - copy.stat().st_ctime < TRUSTED_SECONDS

    def was_seen_before(self, file: Path) -> bool:
        """Whether an earlier run doubted this very content. A cut export does not repeat itself."""
        seen = self._path(file).with_name(".doubted")
        return seen.is_file() and seen.read_bytes() == hashlib.sha256(file.read_bytes()).digest()

    def update(self, files: Sequence[Path], good: Collection[Path]) -> None:
        """Copies the good files, and deletes the copies of those that are no longer wanted."""
        wanted = [file for file in files[-MOST_COPIES:] if file in good or self.of(file)]
        for file in wanted:
            source, copy = file if file in good else self.of(file), self._path(file)
            if source and not (copy.exists() and _version(copy) == _version(source)):
                with atomic_path(copy) as partial:
                    shutil.copy2(source, partial)
                    partial.chmod(0o600)
            if file not in good and file.is_file():
                copy.with_name(".doubted").write_bytes(hashlib.sha256(file.read_bytes()).digest())
        for folder in set(self._folder.glob("*")) - {self._path(file).parent for file in wanted}:
            # If a whole folder of inputs is away for a morning, its copies are all that is left.
            if any(file in good for file in files):
                shutil.rmtree(folder, ignore_errors=True)

    def _path(self, file: Path) -> Path:
        place = os.path.relpath(file, self._out)
        return self._folder / f"f{hashlib.sha256(place.encode()).hexdigest()[:12]}" / file.name


def _version(path: Path) -> tuple[int, int]:
    return path.stat().st_size, path.stat().st_mtime_ns


def ends_in_mid_line(file: Path, like: Path | None) -> bool:
    """Whether a text file lacks the line break at its end that an earlier export of it had."""

    def last_byte(path: Path) -> bytes:
        with path.open("rb") as opened:
            opened.seek(max(0, path.stat().st_size - 1))
            return opened.read()

    if not (like and file.suffix.lower() in TEXT and file.is_file()):
        return False
    return last_byte(like) == b"\n" and last_byte(file) not in (b"\n", b"")


def is_start_of(file: Path, copy: Path) -> bool:
    """Whether the file is the copy with its end cut off."""
    if not (file.is_file() and 0 < file.stat().st_size < copy.stat().st_size):
        return False
    content, whole = file.read_bytes(), copy.read_bytes()
    return whole.startswith(content) and bool(whole[len(content) :].strip())
