"""Derivations as the commands run them: with workers, checkpoints and a progress bar."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from platformdirs import user_cache_path

from derive.cli.terminal import progress
from derive.symbolic.symmetric.derivation import cores, solve
from derive.symbolic.symmetric.formulas import Formulas
from derive.symbolic.symmetric.request import DISCIPLINES, Request
from derive.workers import cluster, working


def derivations(
    requests: Sequence[Request],
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoints: Path | None = None,
) -> Iterator[Formulas]:
    total, done = sum(request.seconds for request in requests), 0.0
    folder = checkpoints or _cache_folder()
    with ExitStack() as stack:
        shared = stack.enter_context(cluster(scheduler, workers)) if scheduler else None
        report = stack.enter_context(progress())
        for request in requests:

            def advance(share: float, request: Request = request, done: float = done) -> None:
                doing = f"{request.discipline}, N={request.queues}"
                report(doing, (done + share * request.seconds) / total or None)

            advance(0)
            if shared:
                yield solve(request, shared, folder, advance)
            else:
                with working(None, cores(request, workers)) as local:
                    formulas = solve(request, local, folder, advance)
                yield formulas
            done += request.seconds


def _cache_folder() -> Path | None:
    """None for a user without a home, who then goes without checkpoints."""
    try:
        folder = user_cache_path("polling-derive")
    except (RuntimeError, KeyError):
        return None
    return folder if folder.is_absolute() else None  # a "~" that could not be expanded


def families(largest: int) -> dict[str, list[Formulas]]:
    """Two moments for N = 1 to `largest`, by discipline."""
    # The largest goes first: it loads the compiled loop, which the others then get for nothing.
    requests = [Request.of(n, d) for n in range(largest, 0, -1) for d in DISCIPLINES]
    found = list(derivations(requests))[::-1]
    return {d: [formulas for formulas in found if formulas.discipline == d] for d in DISCIPLINES}
