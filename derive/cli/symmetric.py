"""The commands for N identical queues."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from derive.cli.options import SchedulerOption
from derive.cli.ranges import sizes
from derive.emit.symmetric.names import paths
from derive.errors import InputError, choice, hint
from derive.files import publish, require_publishable
from derive.model.rules import Discipline
from derive.symbolic.symmetric.request import (
    ANY,
    DISCIPLINES,
    EveryNRequest,
    OneNRequest,
    request_for,
)
from derive.tables import printable

QueueCountsArgument = Annotated[
    str, Argument(metavar="N", help="The number of queues: 5, 2-8, 2,5,30, or any.")
]
DisciplineOption = Annotated[str, Option(help="gated, exhaustive or both.")]
DerivedMomentsOption = Annotated[int, Option(metavar="K", help="Derive E[W] up to E[W^K].")]
RouteOption = Annotated[str, Option(help="auto, factorial or cumulant. All give the same result.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Count = Annotated[int | None, Option(help="Tasks at once.  [default: every core, for long work]")]
CheckpointsOption = Annotated[
    Path | None, Option(metavar="DIR", help="Keep finished primes here.  [default: user cache]")
]
NoLimit = Annotated[bool, Option("--no-limit", help="Try an N past the stated limit.")]


def symmetric(
    context: Context,
    n: QueueCountsArgument,
    discipline: DisciplineOption = "both",
    moments: DerivedMomentsOption = 2,
    method: RouteOption = "auto",
    out: Out = Path("generated"),
    workers: Count = None,
    scheduler: SchedulerOption = None,
    checkpoints: CheckpointsOption = None,
    no_limit: NoLimit = False,
) -> None:
    """Derive exact moments; write a Python module and LaTeX."""
    requests = _requests(context, n, discipline, moments, method, no_limit)
    for request in requests:
        require_publishable(*paths(out, request.queues, request.discipline, request.moments))

    from derive.cli.running import derivations
    from derive.forms.symmetric import closed_form

    for formulas, progress in derivations(requests, workers, scheduler, checkpoints):
        module, fragment = closed_form(formulas).write(out, progress=progress)
        print(printable(f"wrote {module} and {fragment} (exact, checked)"))


def sheet(
    context: Context,
    n: QueueCountsArgument,
    discipline: DisciplineOption = "both",
    moments: DerivedMomentsOption = 2,
    method: RouteOption = "auto",
    out: Out = Path("generated"),
    pdf: Annotated[bool, Option("--pdf", help="Compile it with pdflatex.")] = False,
    workers: Count = None,
    scheduler: SchedulerOption = None,
    checkpoints: CheckpointsOption = None,
    no_limit: NoLimit = False,
) -> None:
    """Write a formula sheet, DIR/latex/sheet.tex."""
    requests = _requests(context, n, discipline, moments, method, no_limit)
    source, compiled = out / "latex" / "sheet.tex", out / "latex" / "sheet.pdf"
    require_publishable(source)
    if pdf:
        require_publishable(compiled)

    from derive.cli.running import derivations
    from derive.emit.pdf import compile_document
    from derive.forms.symmetric import sheet as write

    wanted = "both" if len(_disciplines(discipline)) > 1 else requests[0].discipline
    command = f"derive sheet {''.join(n.split())} --discipline {wanted} --moments {moments}"
    document = write(derivations(requests, workers, scheduler, checkpoints), command)
    publish({source: document})
    print(printable(f"wrote {source}"))
    if pdf:
        publish({compiled: compile_document(document)[0]})
        print(printable(f"wrote {compiled}"))


def equations(
    context: Context,
    n: Annotated[str, Argument(metavar="N", help="The number of queues.")],
    discipline: DisciplineOption = "both",
    order: Annotated[int, Option(min=1, max=6, help="The highest order; E[W^2] needs 3.")] = 3,
    unequal: Annotated[bool, Option("--unequal", help="Give each queue its own symbols.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print a LaTeX fragment.")] = False,
) -> None:
    """Show the N^2, N^3 and N^4 factorial-moment equations."""
    _refuse_extra_words(context, n)
    if n.strip().lower() == ANY:
        raise InputError("the equations are listed for one N at a time; give N as a number")
    counts, disciplines = sizes(n), _disciplines(discipline)

    from derive.emit.equations import listing as write
    from derive.symbolic.listing import listing, require_readable

    require_readable(max(counts), order)
    for queues in counts:
        for name in disciplines:
            print(write(queues, name, list(listing(queues, name, order, unequal)), latex))


def _requests(
    context: Context, n: str, discipline: str, moments: int, method: str, no_limit: bool
) -> list[OneNRequest | EveryNRequest]:
    _refuse_extra_words(context, n)
    counts = [ANY] if n.strip().lower() == ANY else sizes(n)
    return [
        request_for(queues, name, moments, method, not no_limit)
        for queues in counts
        for name in _disciplines(discipline)
    ]


def _refuse_extra_words(context: Context, n: str) -> None:
    options = [name for parameter in context.command.params for name in parameter.opts]
    for word in (n, *context.args):
        if word.startswith("--"):
            raise InputError(f"there is no option {word}{hint(word, options)}")
    if context.args:
        raise InputError(
            f"unexpected argument {context.args[0]!r}; N is one word, such as 2-8 or 2,5"
        )


def _disciplines(word: str) -> list[Discipline]:
    name = choice(word, (*DISCIPLINES, "both"), "discipline")
    return [discipline for discipline in DISCIPLINES if name in (discipline, "both")]
