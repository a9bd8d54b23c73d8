"""The errors searchlab raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class SearchlabError(Exception):
    """A failure whose message is meant for the user."""


class InputError(SearchlabError, ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy."""


class SearchFailedError(SearchlabError):
    """A search that ran but has no winner."""


class CandidateError(SearchlabError):
    """One candidate cannot be fitted. A search records this and goes on."""


def unknown_name(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = [str(each) for each in known]
    by_lower = {each.lower(): each for each in names}
    nearest = get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""
    listing = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing or '(none)'}.")
