"""The command line: parses, calls the library, prints. Each command imports only what it needs."""

import logging
import os
import signal
import sys
from typing import Annotated

import typer

from derive.cli import formula, literature, models, symmetric
from derive.errors import DeriveError, InputError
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
    *(models.solve, models.simulate, models.transient, models.sweep),
    *(literature.verify, literature.limits),
):
    app.command()(other)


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
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except MemoryError:
        return _fail("out of memory; ask for less, or use fewer --workers", 1)
    except OSError as error:  # standard output is closed or full
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1 if isinstance(error, BrokenPipeError) else _fail(str(error), 1)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop the workers, as on Ctrl-C
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("derive: %(message)s"))
    logging.getLogger("derive").addHandler(handler)
    logging.getLogger("derive").setLevel(logging.INFO)
    if (status := run(sys.argv[1:])) == 130:
        _fail("interrupted; no file was left half written", status)
    sys.exit(status)


def _fail(message: str, status: int) -> int:
    print(f"derive: {printable(message)}", file=sys.stderr)
    return status
