"""Leaving the caller's process as it was found, whatever Ray and MLflow do to it."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def quiet(*loggers: str) -> Iterator[None]:
    with ExitStack() as stack:
        for logger in map(logging.getLogger, loggers):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


@contextmanager
def kept_as_it_is() -> Iterator[None]:
    """Puts back the warning filters, the existing loggers' settings and the handler of SIGTERM."""
    known = [logging.root, *list(logging.root.manager.loggerDict.values())]
    loggers = [each for each in known if isinstance(each, logging.Logger)]
    before = [(each.level, each.handlers[:], each.propagate, each.disabled) for each in loggers]
    on_term = signal.getsignal(signal.SIGTERM)
    try:
        with warnings.catch_warnings():
            yield
    finally:
        for logger, (level, *rest) in zip(loggers, before, strict=True):
            logger.setLevel(level)
            logger.handlers, logger.propagate, logger.disabled = rest  # type: ignore[assignment]
        if on_term is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, on_term)
