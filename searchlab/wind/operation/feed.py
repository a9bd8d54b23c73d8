"""Reading one kind of input from its files, however many of them are broken or half written."""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from searchlab.exceptions import InputError
from searchlab.support.wording import listed
from searchlab.wind.data.fleet import Fleet
from searchlab.wind.notices import Notice
from searchlab.wind.operation.copies import TEXT, Copies, ends_in_mid_line, is_start_of

Sources = Mapping[Path, Path]
"""For each file of the job, the file that is read in its place."""
Reader = Callable[[Sources, Path], Fleet]
"""It gets a scratch folder too."""
Merger = Callable[[Fleet, Fleet], Fleet | None]
"""A new fleet with what only an older one has, or None if that has nothing more."""

DATED = re.compile(rb"\d[-/.]\d\d?[-/.]\d")
NEWEST = 2
"""The last files of a list. A fault in an older one is told once, and does not hold a refit up."""


class Feed:
    """One of a morning's inputs, such as the measurements or the weather."""

    def __init__(self, kind: str, files: Sequence[Path], out: Path, *, is_series: bool) -> None:
        """Files that are a `is_series` come in the order of time, such as one for each day."""
        self._kind, self._files, self._is_series = kind, files, is_series
        self._copies, self._good = Copies(out, kind), set[Path]()
        self.notices: list[Notice] = []

    def read(self, reader: Reader, merged: Merger | None = None) -> Fleet | None:
        """None if nothing can be read, not even a copy."""
        if not self._files:
            return None
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            self._reader, self._scratch = reader, Path(scratch)
            copies = self._copies.newest_of(self._files)
            sources = {file: self._uncut(file, copies) for file in self._files}
            try:
                fleet = self._read(sources)
            except InputError as error:
                return self._without_the_broken(sources, copies, error)
            self._good = {file for file in sources if sources[file] == file}
            return self._with_what_was_lost(fleet, sources, copies, merged) if merged else fleet

    def keep_copies(self) -> None:
        self._copies.update(self._files, self._good)

    def _uncut(self, file: Path, copies: Sources) -> Path:
        """The file, or what stands in for it if its export was cut off."""
        copy, like = copies.get(file), copies.get(file) or next(reversed([*copies.values()]), None)
        is_recent = bool(copy) or file in self._files[-NEWEST:]
        is_mid_line = is_recent and ends_in_mid_line(file, like)
        if copy and is_start_of(file, copy):
            if not is_mid_line and self._copies.was_seen_before(file):
                return file
            self._tell("input_cut", f"{file.name} was cut off", "its last good copy")
            return copy
        if not is_mid_line:
            return file
        content, whole = file.read_bytes(), Path(tempfile.mkdtemp(dir=self._scratch), file.name)
        whole.write_bytes(content[: content.rfind(b"\n") + 1])
        self._tell("input_cut", f"{file.name} ends in the middle of a line", "the lines before it")
        return whole

    def _read(self, sources: Sources) -> Fleet:
        scratch = Path(tempfile.mkdtemp(dir=self._scratch))

        def real(text: str) -> str:
            return re.sub(re.escape(f"{self._scratch}/") + r"tmp\w+/(\d+/)?", "", text)

        try:
            fleet = self._reader(sources, scratch)
        except InputError as error:
            raise InputError(real(str(error))) from None
        return replace(
            fleet, warnings=tuple(Notice(n.code, real(n), n.sites) for n in fleet.warnings)
        )

    def _readable(self, sources: Sources) -> Fleet | None:
        try:
            return self._read(sources) if sources else None
        except InputError:
            return None

    def _broken(self, sources: Sources) -> list[Path]:
        """The files that cannot be read, among some that cannot be read together."""
        if len(files := list(sources)) == 1:
            return files
        halves = files[: len(files) // 2], files[len(files) // 2 :]
        parts = ({file: sources[file] for file in half} for half in halves)
        return [file for part in parts if not self._readable(part) for file in self._broken(part)]

    def _without_the_broken(
        self, sources: Sources, copies: Sources, error: InputError
    ) -> Fleet | None:
        broken, problem = self._broken(sources), f"The {self._kind} cannot be used. {error}"
        for chosen, how in _alternatives(sources, broken, copies):
            if fleet := self._readable(chosen):
                self._good = {file for file in chosen if chosen[file] == file}
                is_old = self._is_series and broken and not set(broken) & set(self._files[-NEWEST:])
                self._tell("old_file_left_out" if is_old else "input_fell_back", problem, how)
                return fleet
        self._tell("input_fell_back", problem, f"doing without the {self._kind}")
        return None

    def _with_what_was_lost(
        self, fleet: Fleet, sources: Sources, copies: Sources, merged: Merger
    ) -> Fleet:
        """A file that has become smaller may lack its newest rows, or a site."""
        smaller = {
            file: copy
            for file, copy in copies.items()
            if sources[file] != copy
            and sources[file].is_file()
            and sources[file].stat().st_size < copy.stat().st_size
            and self._copies.is_recent(copy)
            and not self._copies.was_seen_before(file)
        }
        older = self._readable({**sources, **smaller}) if smaller else None
        if not (both := older and merged(fleet, older)):
            return fleet
        self._good -= smaller.keys()
        names = listed((file.name for file in smaller), 5)
        self._tell("input_cut", f"{names} lacks rows that it had", "its last good copy for those")
        return both

    def _tell(self, code: str, problem: str, how: str) -> None:
        text = f"{problem.rstrip('.')}. The forecast fell back on {how}."
        self.notices.append(Notice(code, text))


def _alternatives(
    sources: Sources, broken: Sequence[Path], copies: Sources
) -> Iterator[tuple[Sources, str]]:
    """Other files to read, best first, and what to call them."""
    names = [file.name for file in broken]
    rest = {file: own for file, own in sources.items() if file not in broken}
    if kept := [file for file in broken if file in copies]:
        how = f"the last good copy of {', '.join(file.name for file in kept)}"
        yield {f: rest.get(f) or copies[f] for f in sources if f in rest or f in kept}, how
    if broken:
        yield rest, f"the files other than {listed(names, 5)}"
    yield {**sources, **copies}, "the last good copies"
    yield copies, "the last good copies"


def joined(files: Sequence[Path], folder: Path) -> list[Path]:
    """The files, with those that are tables of text under one header joined into one.

    Opening a file costs the reader far more than a day's rows do.
    """
    groups: dict[bytes | Path, list[tuple[Path, bytes]]] = {}
    for file in files:
        is_text = len(files) > 1 and file.suffix.lower() in TEXT and file.is_file()
        header, _, rows = (file.read_bytes() if is_text else b"").partition(b"\n")
        is_plain = DATED.search(rows.partition(b"\n")[0]) and not DATED.search(header)
        groups.setdefault(header if is_plain else file, []).append((file, rows))
    found = []
    for place, (key, parts) in enumerate(groups.items()):
        path = parts[0][0]
        if isinstance(key, bytes) and parts[1:]:
            (path := folder / str(place) / path.name).parent.mkdir()
            path.write_bytes(b"\n".join([key, *(rows.rstrip(b"\n") for _, rows in parts), b""]))
        found.append(path)
    return found
