"""Derivations as the commands run them: with workers, checkpoints and a progress bar."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from derive.cli.terminal import progress
from derive.files import cache_folder
from derive.forms.symmetric import derived, resumable
from derive.symbolic.symmetric.derivation import local_workers
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.request import DISCIPLINES, EveryNRequest, OneNRequest
from derive.workers import Progress, cluster

if TYPE_CHECKING:
    from derive.symbolic.symmetric.every_n.formula import EveryN


def derivations(
    requests: Sequence[OneNRequest | EveryNRequest],
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Path | None = None,
) -> Iterator[tuple["Formulas | EveryN", Progress]]:
    """Each result, with the function by which the caller reports the progress of writing it."""
    total = sum(request.cost.deriving + request.cost.writing for request in requests)
    folder, done = checkpoints or cache_folder(), 0.0
    with resumable(folder), ExitStack() as stack:
        shared = stack.enter_context(cluster(scheduler, workers)) if scheduler else None
        report = stack.enter_context(progress(quiet_seconds=2))

        def stage(doing: str, start: float, seconds: float) -> Progress:
            report(doing, start / total or None)
            return lambda share: report(doing, (start + share * seconds) / total)

        for request in requests:
            name = f"{request.discipline}, N={request.queues}"
            with nullcontext(shared) if shared else local_workers(request, workers) as team:
                formulas = derived(request, team, folder, stage(name, done, request.cost.deriving))
            done += request.cost.deriving
            yield formulas, stage(f"{name}, writing", done, request.cost.writing)
            done += request.cost.writing


def families(largest: int) -> dict[str, list[Formulas]]:
    """Two moments for N = 1 to `largest`, by discipline."""
    # The largest goes first: it loads the compiled loop, which the others then get for nothing.
    requests = [OneNRequest.of(n, d) for n in range(largest, 0, -1) for d in DISCIPLINES]
    found: dict[str, list[Formulas]] = {discipline: [] for discipline in DISCIPLINES}
    for formulas, _ in derivations(requests):
        assert isinstance(formulas, Formulas)
        found[formulas.discipline].insert(0, formulas)
    return found
