"""The command for a model with names."""

from pathlib import Path
from typing import Annotated

from typer import Option

import derive
from derive.cli.options import Model, SheetOption
from derive.cli.symmetric import Out
from derive.cli.terminal import progress
from derive.files import publish, require_publishable
from derive.model.values import place
from derive.tables import printable


def formula(
    model: Model,
    moments: Annotated[
        int | None, Option(metavar="K", help="Derive E[W] up to E[W^K].  [default: 2, or else 1]")
    ] = None,
    out: Out = Path("generated"),
    pdf: Annotated[bool, Option("--pdf", help="Compile the LaTeX with pdflatex.")] = False,
    no_limit: Annotated[bool, Option("--no-limit", help="Try a model past the limit.")] = False,
    sheet: SheetOption = None,
) -> None:
    """Exact formulas for a model with names in place of numbers."""
    system = derive.load(model, sheet=sheet)

    from derive.emit.general import latex, python
    from derive.emit.pdf import compile_document
    from derive.forms.general import paths, write
    from derive.symbolic.general.driver import derivation

    module, fragment = paths(out, model.stem)
    compiled = fragment.with_suffix(".pdf")
    require_publishable(module, fragment)
    if pdf:
        require_publishable(compiled)
    with progress(quiet_seconds=2) as report, place(str(model)):
        report("deriving", None)
        spelled = python.spellings(name for name, _ in system.names)
        result = derivation(system, moments, not no_limit)
    write(result, out, model.stem, model.name)
    lines = [f"wrote {module} and {fragment} (exact, checked)", *result.notes]
    lines += [f"In Python, {name} is spelled {x}." for name, x in spelled.items() if x != name]
    if integrals := ", ".join(map(str, result.integrals)):
        lines.append(f"These integrals have no closed form, and are arguments too: {integrals}.")
    print(*map(printable, lines), sep="\n")
    if pdf:
        publish({compiled: compile_document(latex.document(result, module.name))[0]})
        print(printable(f"wrote {compiled}"))
