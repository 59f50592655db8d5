"""The commands that set our results beside published ones."""

from collections import Counter
from dataclasses import asdict
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from derive.cli.models import Json
from derive.cli.terminal import show_json, show_table
from derive.errors import InputError

if TYPE_CHECKING:
    from derive.literature.comparison import Comparison

LARGEST_N_CHECKED = 30
"""What is not proved is checked for N up to this."""


def verify(
    json: Json = False,
    full: Annotated[bool, Option("--full", help="Print both sides of what agrees, too.")] = False,
) -> None:
    """Set published results beside ours; exit 1 on a difference."""
    from derive.cli.running import families
    from derive.literature import verification

    results = verification.verify(families(LARGEST_N_CHECKED))
    counts = Counter(result.status for result in results)
    if json:
        show_json({"ok": not counts["differs"], "checks": list(map(asdict, results))})
    else:
        for source, checks in groupby(results, key=lambda result: result.source):
            print(source)
            for check in checks:
                _show(check, in_full=full or check.status != "agrees")
        print(
            f"{counts['agrees']} agree, {counts['erratum']} errata, {counts['differs']} unexplained"
        )
    if counts["differs"]:
        raise Exit(1)


def _show(check: "Comparison", in_full: bool) -> None:
    print(f"  {check.item:<10} {check.status:<8} {check.subject} ({check.method})")
    if in_full:
        for name in ("note", "published", "corrected", "ours", "witness"):
            if text := getattr(check, name):
                print(f"      {name + ':':<11}{text}")


def limits(
    max_n: Annotated[int, Option(min=12, max=60, help="Use N = 1 to this.")] = LARGEST_N_CHECKED,
    json: Json = False,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX document.")] = False,
) -> None:
    """Heavy and light traffic, N to infinity, and order in N."""
    if json and latex:
        raise InputError("choose one of --json and --latex")

    from derive.cli.running import families
    from derive.emit.tables import document
    from derive.literature.findings import findings

    tables = findings(families(max_n))
    if json:
        show_json({key: vars(table) for key, table in tables.items()})
    elif latex:
        print(document(tables.values(), f"derive limits --max-n {max_n} --latex"), end="")
    else:
        for table in tables.values():
            show_table(table)
