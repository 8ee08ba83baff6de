"""The commands: parse, call, print.

A command's module is imported only when it runs, so that help and usage errors appear at once.
"""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from drumnet.cli.parser import parse
from drumnet.cli.terminal import report
from drumnet.errors import DrumnetError, UsageError

__all__ = ["main"]

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0 for success, 1 if an input failed, 2 for wrong usage."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not fit the terminal's encoding
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except DrumnetError as error:
        report(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return _PIPE_CLOSED
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        arguments = parse(argv)
        return import_module(f"drumnet.cli.{arguments.command}").run(arguments)
    except SystemExit as stop:  # how argparse and Hydra end, after help or an error
        if isinstance(stop.code, str):
            raise DrumnetError(stop.code) from stop
        return stop.code or 0
