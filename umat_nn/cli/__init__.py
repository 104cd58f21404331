"""The ``umat-nn`` command: one module a subcommand, each importing its heavy parts only when it runs.

Exit codes: 0 done, 1 the result missed its tolerance or did not converge, 2 a mistake in the input or too little
memory for it, 130 interrupted, 143 terminated.
"""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from ..support.errors import ConvergenceError, MissError

COMMANDS = ("compare", "train", "study", "drive", "fit", "export")
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class Terminated(KeyboardInterrupt):
    """Its argument is the number of the signal that ended the command."""


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Turn the signals that would end Python at once into an exception, so that scratch files are removed."""

    def stop(number: int, frame: Any) -> None:
        raise Terminated(number)

    is_main = threading.current_thread() is threading.main_thread()
    with ExitStack() as restoring:
        for number in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP")):
            # One that is ignored, as under nohup, stays so.
            if is_main and number and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, stop)
                restoring.callback(signal.signal, number, signal.SIG_DFL)
        yield


class Commands(click.Group):
    """Finds the subcommands, and turns the library's errors and warnings into single messages."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        return import_module(f".{name}", __name__).command if name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), _orderly_termination():
            warnings.showwarning = lambda text, *_, **__: click.echo(f"Warning: {text}", err=True)
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except Terminated as stop:
                problem, code = "terminated", 128 + stop.args[0]
            except MemoryError:
                problem, code = "there is not enough memory: give a smaller input, or free some", 2
            except KeyboardInterrupt:
                problem, code = "interrupted", 130
            except (ConvergenceError, MissError) as error:
                problem, code = str(error), 1
            except OSError as error:
                problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
                code = 2
            except (ValueError, TypeError, ImportError) as error:
                problem, code = str(error), 2
        click.echo(f"Error: {problem}", err=True)
        ctx.exit(code)


@click.group(
    cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(package_name="umat_nn")
def main() -> None:
    """Neural material laws for finite elements.

    Exit codes: 0 done, 1 the result missed its tolerance or did not converge, 2 a mistake in the input.
    """
