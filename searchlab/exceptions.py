"""The errors searchlab raises on purpose."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class SearchlabError(Exception):
    """A failure whose message is meant for the user. Every other failure derives from it.

    Example:
        >>> issubclass(InputError, SearchlabError)
        True
    """

    @property
    def notice(self) -> Any:
        """The `Notice` that caused a forecast to be refused; None for any other error."""
        return next((each for each in self.args if hasattr(each, "code")), None)


class InputError(SearchlabError, ValueError):
    """Data or options that cannot be used. The message names the cause and the remedy.

    Example:
        >>> import searchlab
        >>> searchlab.read_series("absent.csv")
        Traceback (most recent call last):
        searchlab.exceptions.InputError: absent.csv: There is no such file. Check the path.
    """


class SearchFailedError(SearchlabError):
    """A search that ran but has no winner, because every candidate failed.

    Example:
        >>> isinstance(SearchFailedError("All 8 candidates failed."), SearchlabError)
        True
    """


class ForecastWarning(UserWarning):
    """A forecast was made, but something about its data or its model deserves a look.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", ForecastWarning)  # Refuse such forecasts.
    """

    @property
    def notice(self) -> Any:
        """Its `Notice`, which has a code, a severity and a site."""
        return self.args[0]


class TrialPruned(Exception):
    """Stops a trial early. `trial.report` raises it, and an objective may raise it itself.

    Example:
        >>> def training(params):
        ...     if params["size"] > 1000:
        ...         raise TrialPruned
    """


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


@contextmanager
def noting_failure(what: str, note: Callable[[str], None]) -> Iterator[None]:
    """For a step that results can do without: if it fails, `note` hears why and all else goes on.

    A failure of the disk is still raised, since the run can be resumed once that is mended.
    """
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        note(f"{what} failed ({type(error).__name__}: {error}). The other results are whole.")
