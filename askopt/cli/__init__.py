"""The `askopt` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from askopt.base.errors import AskoptError
from askopt.cli import (
    bench,
    checking,
    enqueuing,
    exporting,
    importing,
    reporting,
    running,
    salvaging,
    starting,
    status,
    stepping,
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit status: 2 for a user's mistake, 128 + n for a signal."""
    parser = argparse.ArgumentParser(
        prog="askopt", description="Ask/tell optimization for expensive simulators."
    )
    parser.add_argument("--version", action="version", version=f"askopt {version('askopt')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (
        starting,
        checking,
        running,
        stepping,
        enqueuing,
        status,
        importing,
        exporting,
        reporting,
        salvaging,
        bench,
    ):
        module.register(commands)
    options = parser.parse_args(arguments)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")  # a legacy code page must not cost the output
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"askopt: {message}", file=sys.stderr)
            options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (AskoptError, OSError) as error:
        print(f"askopt: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\naskopt: interrupted. The same command carries on from here.", file=sys.stderr)
        return 130
    except SystemExit as stop:
        print("\naskopt: terminated. The same command carries on from here.", file=sys.stderr)
        return stop.code if isinstance(stop.code, int) else 1
    return 0
