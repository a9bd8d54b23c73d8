"""How every command shows its options, and ends when something goes wrong."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from searchlab.exceptions import ForecastWarning, InputError, SearchlabError
from searchlab.options.declaring import COMMON

INTERRUPTED = 130


class Command(click.Command):
    """Bad input exits 2 and other known failures 1, with a message and no traceback."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Under their headings, the common ones first."""
        groups: dict[str, list[tuple[str, str]]] = {COMMON: []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "heading", COMMON), []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading if len(groups) > 1 else "Options"):
                formatter.write_dl(records)

    def invoke(self, ctx: click.Context) -> Any:
        resumable = " Continue with --resume." if "resume" in ctx.params else ""
        try:
            with _printing_notes():
                return super().invoke(ctx)
        except SearchlabError as error:
            message, code = f"Error: {error}", 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt:
            message, code = f"Interrupted.{resumable}", INTERRUPTED
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            message, code = f"Error: {error}.{resumable}", 1
        click.echo(message, err=True)
        raise click.exceptions.Exit(code)


@contextmanager
def _printing_notes() -> Iterator[None]:
    """A forecast's warnings go to standard error as plain lines."""
    show = warnings.showwarning

    def shown(message: Any, category: type[Warning], *more: Any, **named: Any) -> None:
        if issubclass(category, ForecastWarning):
            click.echo(f"Note: {message}", err=True)
        else:
            show(message, category, *more, **named)

    with warnings.catch_warnings(action="always", category=ForecastWarning):
        warnings.showwarning = shown
        yield
