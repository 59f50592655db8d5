"""The command line: parses, calls the library, prints. Each command imports only what it needs.

symmetric, formula   the commands that write formulas
models               solve, simulate, transient and sweep
optimize             the search for a better design
options              what the commands on a model share
literature           verify and limits
ranges               lists and ranges in arguments
running              derivations with workers, checkpoints and progress
output               a report in the form that was asked for
terminal             the streams: tables, JSON, CSV and progress
"""

import errno
import logging
import os
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from derive.cli import formula, literature, models, optimize, symmetric
from derive.cli.terminal import prepare_streams
from derive.errors import INTERRUPTED, DeriveError, InputError
from derive.tables import printable

app = typer.Typer(
    help="Exact formulas, moments and percentiles for polling systems.",
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (symmetric.symmetric, symmetric.sheet, symmetric.equations):
    # So that a negative N reaches our own message, and is not taken for an option.
    app.command(context_settings={"ignore_unknown_options": True, "allow_extra_args": True})(
        command
    )
for other in (
    formula.formula,
    models.solve,
    models.simulate,
    models.transient,
    models.sweep,
    optimize.optimize,
    literature.verify,
    literature.limits,
):
    app.command()(other)
app.command("optimise", hidden=True)(optimize.optimize)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"polling-derive {version('polling-derive')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the release.")
    ] = False,
) -> None:
    """Options that belong to no command."""


def run(arguments: list[str]) -> int:
    """Run a command. The status is 2 for bad input, 1 for other failures and 130 for Ctrl-C."""
    try:
        command = typer.main.get_command(app)
        status = command.main(arguments or ["--help"], "derive", standalone_mode=False)
        sys.stdout.flush()
        return status or 0
    except typer.TyperException as error:
        return _fail(f"{error.format_message()} (see --help)", 2)
    except DeriveError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        return INTERRUPTED
    except typer.Abort as error:  # Typer's name for an EOFError; no command reads the keyboard
        return _fail(f"a file or a connection ended too soon: {error.__cause__}", 1)
    except MemoryError:
        return _fail("out of memory; ask for less, or use fewer --workers", 1)
    except OSError as error:
        return _fail_on_system(error)


def main() -> None:
    interruptions = []

    def interrupt(*_: object) -> None:
        interruptions.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, interrupt)  # stop the workers, as on Ctrl-C
    prepare_streams()
    # Plots go to files. Jupyter's backend, which `!derive` inherits, may not be installed here.
    os.environ.pop("MPLBACKEND", None)
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its advice on caches and fonts
    # OpenBLAS starts its threads on import. Let them sleep when idle, after 2⁴ cycles, not spin.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("derive: %(message)s"))
    logging.getLogger("derive").addHandler(handler)
    logging.getLogger("derive").setLevel(logging.INFO)
    try:
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, interrupt)
        status = run(sys.argv[1:])
    except BaseException:  # a library that is being imported turns Ctrl-C into an error of its own
        if not interruptions:
            raise
        status = INTERRUPTED
    if status == INTERRUPTED:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second Ctrl-C would break the clean-up
        _fail("interrupted; no file was left half written", status)
    sys.exit(status)


def _fail_on_system(error: OSError) -> int:
    if error.filename:
        return _fail(f"{error.filename}: {error.strerror}", 1)
    try:
        sys.stdout.flush()
    except OSError:  # drop what is left, or Python fails on it again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if isinstance(error, BrokenPipeError):
        return 1
    if error.errno in (errno.EBADF, errno.ENOSPC):
        cause = "standard output is closed" if error.errno == errno.EBADF else error.strerror
        return _fail(f"cannot write the output: {cause}", 1)
    return _fail(str(error), 1)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):
        print(f"derive: {printable(message)}", file=sys.stderr)
    return status
