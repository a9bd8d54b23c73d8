"""Environment variables set for a while and then put back."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager


@contextmanager
def environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """None removes a variable."""
    before = {name: os.environ.get(name) for name in values}
    _set(values)
    try:
        yield
    finally:
        _set(before)


def _set(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def environment_defaults(values: Mapping[str, str]) -> AbstractContextManager[None]:
    """Like `environment`, but what the user has set wins."""
    return environment({name: os.environ.get(name, value) for name, value in values.items()})
