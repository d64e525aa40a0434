"""The `hierox` command. It alone prints errors and sets the exit status."""

import errno
import gc
import logging
import os
import sys
from collections.abc import Sequence
from datetime import datetime
from importlib import import_module
from typing import Any, NoReturn

import click

from hierox_spark.cli.terminal import printable
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.urls import without_secrets
from hierox_spark.version import __version__

# Each command is the `command` of a module of its name, imported only when it is needed.
COMMANDS = (
    *("demo", "build", "check", "align", "extract", "train", "retrain", "jobs", "pack"),
    *("info", "show", "explain", "lexicon", "report"),
    *("prune", "export", "escape", "lm", "translate", "evaluate", "serve"),
)
_JOBS = ("build", "align", "extract", "train", "retrain", "serve")
"""These run unattended, so a log that is no terminal says when each line was written."""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:  # it quotes a misplaced argument, which may be a URL
            words = map(without_secrets, error.format_message().split(" "))
            if "://" in error.message:
                raise click.UsageError(" ".join(words), error.ctx) from None
            raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hierox")
def hierox() -> None:
    """Learn Hiero translation grammars from parallel text, on Spark.

    Start with `hierox demo`. Results go to standard output and progress to standard error. The
    exit status is 0 on success, 2 for bad input or usage, and 1 otherwise. `retrain` has two more.
    """
    _StandardError.is_dated = click.get_current_context().invoked_subcommand in _JOBS


class _StandardError(logging.Handler):
    """Looks up `sys.stderr` for each line, so that lines print above a progress bar."""

    is_dated = False

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        if self.is_dated and not sys.stderr.isatty():
            prefix = f"{datetime.now().astimezone().isoformat(timespec='seconds')} {prefix}"
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit."""
    if sys.stdout is None:
        print("hierox: error: standard output is closed. Send it to a file.", file=sys.stderr)
        sys.exit(2)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # words print the same under any locale
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    log.handlers, log.propagate = [_StandardError()], False
    log.setLevel(logging.INFO)
    try:
        hierox.main(arguments, prog_name="hierox")
    except HieroxError as error:
        lines = map(printable, str(error).split("\n"))
        print("hierox: error:", "\n".join(lines), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC):
            raise
        if error.errno == errno.ENOSPC:  # as when standard output goes to a file
            print("hierox: error: the disk is full. Free some space.", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    finally:
        gc.freeze()  # Python would spend half a second collecting numba's objects as it exits
