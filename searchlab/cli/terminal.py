"""Tables and the progress bar. Users' text is never read as markup."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from searchlab.progress import Progress, best_text

if TYPE_CHECKING:
    import pandas as pd

PIPE_WIDTH = 200


def console(stderr: bool = False) -> Console:
    out = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not out.is_terminal:
        out.width = PIPE_WIDTH
    return out


def say(text: str = "", style: str = "") -> None:
    console().print(text, style=style, soft_wrap=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    _print_trimmed(table)


def print_frame(table: "pd.DataFrame", digits: int = 3) -> None:
    cells = table.astype(object).where(table.notna(), "").to_numpy().tolist()
    rows = [[f"{c:.{digits}f}" if isinstance(c, float) else c for c in row] for row in cells]
    print_table([str(name) for name in table], rows)


def print_facts(facts: Iterable[tuple[str, object]]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in facts:
        table.add_row(Text(name), Text(str(value)))
    _print_trimmed(table)


def _print_trimmed(table: Table) -> None:
    out = console()
    if out.is_terminal:
        out.print(table)
        return
    with out.capture() as captured:
        out.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()))


class PrintedSteps(Progress):
    """A line for each step, on standard output, which leaves standard error to the warnings."""

    def step(self, text: str) -> None:
        say(text)


class ProgressBar(Progress):
    """A bar on a terminal; in a log, a line for each tenth of the work."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self.bar = progress.Progress(
            progress.TextColumn("Searching"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}"),
            console=self._console,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._total: int | None = None
        self._printed = 0

    def note(self, text: str) -> None:
        style = "bold white on red" if text.startswith("SEES") else "yellow"
        self._console.print(text, style=style, soft_wrap=True)

    def start(self, evaluations: int | None) -> None:
        self._total = evaluations
        self._task = self.bar.add_task("starting", total=evaluations)

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        best = best_text(best_fitness)
        self.bar.update(self._task, completed=evaluations, description=best)
        if self.bar.disable and evaluations - self._printed >= (self._total or 5000) / 10:
            self._printed = evaluations
            self._console.print(f"{evaluations}/{self._total or '?'} evaluations, {best}")

    def step(self, text: str) -> None:
        self.bar.update(self._task, description=text)
        if self.bar.disable:
            self._console.print(text)

    def trial(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[ProgressBar]:
    shown = ProgressBar()
    with shown.bar:
        yield shown
        for task in shown.bar.tasks:
            shown.bar.update(task.id, total=task.completed)
