"""How results print in Python: as text, and as HTML in a notebook."""

from html import escape
from pathlib import Path

import pandas as pd

from searchlab.support.wording import TextTable

Overview = tuple[list[str], TextTable]
"""Sentences, and a table."""

UNFINISHED: Overview = ["It has not finished."], ([], [])


class Displayed:
    folder: Path

    def overview(self) -> Overview:
        raise NotImplementedError

    def __repr__(self) -> str:
        sentences, (header, rows) = self.overview()
        table = [pd.DataFrame(rows, columns=header).to_string(index=False)] if rows else []
        return "\n".join([self._title, *sentences, *table])

    def _repr_html_(self) -> str:
        sentences, (header, rows) = self.overview()
        paragraphs = "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)
        table = pd.DataFrame(rows, columns=header).to_html(index=False, escape=True) if rows else ""
        return f"<p><code>{escape(self._title)}</code></p>{paragraphs}{table}"

    @property
    def _title(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"
