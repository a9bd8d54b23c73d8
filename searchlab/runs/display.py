"""How a run or a comparison prints in Python: as text, and as HTML in a notebook."""

from html import escape

import pandas as pd

from searchlab.runs import wording
from searchlab.runs.wording import Summary, TextTable

Overview = tuple[list[str], TextTable]
"""Sentences, and a table."""

UNFINISHED: Overview = ["It has not finished."], ([], [])


def of_run(summary: Summary) -> Overview:
    sentences = [f"Winner: {wording.winner(summary)}", *wording.search_verdicts(summary)]
    return [
        summary["notice"],
        *sentences,
    ] if "notice" in summary else sentences, wording.error_table(summary)


def of_comparison(summary: Summary) -> Overview:
    return wording.comparison_verdicts(summary), wording.group_table(summary)


def as_text(title: str, sentences: list[str], table: TextTable) -> str:
    rows = [_frame(table).to_string(index=False)] if table[1] else []
    return "\n".join([title, *sentences, *rows])


def as_html(title: str, sentences: list[str], table: TextTable) -> str:
    paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
    rows = _frame(table).to_html(index=False, escape=True) if table[1] else ""
    return f"<p><code>{escape(title)}</code></p>{paragraphs}{rows}"


def _frame(table: TextTable) -> pd.DataFrame:
    return pd.DataFrame(table[1], columns=table[0])
