"""Hearing how a search or comparison goes."""

import logging


class Progress:
    """Logs the notes and shows nothing else; a subclass may show more."""

    def note(self, text: str) -> None:
        logging.getLogger("searchlab").warning(text)

    def start(self, evaluations: int | None) -> None:
        """At most this many evaluations are to come, if that is known."""

    def update(self, evaluations: int, best_fitness: float | None) -> None:
        pass
