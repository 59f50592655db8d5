"""Which method gives which figure. Every refusal and every fallback is decided here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from derive.analysis.coverage import Method
from derive.analysis.figures import Figure, FiguresAt, queues_of
from derive.errors import InputError, choice
from derive.model.system import System

POLICIES = {
    "auto": ("exact", "approximate", "simulated"),
    "exact": ("exact", "approximate"),
    "simulate": ("simulated",),
}
"""The values of `--method`, each with the kinds of method that it allows."""

Step = tuple[Method, FiguresAt]


@dataclass(frozen=True)
class Assignment:
    """The `steps` in the order in which they run, and the figures that none of them gives.

    An approximation has left the `doubted` figures to the simulator.
    """

    steps: list[Step]
    missing: FiguresAt
    doubted: FiguresAt


def policy(given: object) -> str:
    return choice(given, POLICIES, "method")


def allowed(methods: Sequence[Method], policy: str) -> list[Method]:
    return [method for method in methods if method.exactness in POLICIES[policy]]


def assign(
    methods: Sequence[Method], system: System, asked: FiguresAt, optional: FiguresAt, policy: str
) -> Assignment:
    """Of each kind of method in turn, take the one that gives the most until none gives more.

    `optional` figures are worth computing, but not worth a simulation of their own, unless an
    approximation would have given them but for its doubts.
    """
    missing = {
        figure: asked.get(figure, set()) | optional.get(figure, set())
        for figure in asked | optional
    }
    steps: list[Step] = []
    doubted: FiguresAt = {}
    for exactness in POLICIES[policy]:
        if exactness == "simulated" and not (doubted or _common(asked, missing)):
            break
        candidates = [method for method in methods if method.exactness == exactness]
        while missing and (step := _best_step(candidates, system, missing, asked)):
            method, share = step
            candidates.remove(method)
            if exactness == "approximate" and can_simulate(methods, system, policy):
                # A queue that is simulated at all gives up all of its approximate figures.
                queues = set(queues_of(_common(share, method.unreliable(system))))
                doubted |= _common(share, dict.fromkeys(share, queues))
                share = _without(share, doubted)
            if share:
                steps.append((method, share))
                missing = _without(missing, share)
    return Assignment(sorted(steps, key=lambda step: methods.index(step[0])), missing, doubted)


def coverage(methods: Sequence[Method], system: System, index: int = 0) -> dict[Figure, str]:
    """How exact each figure is at a queue: a row of the coverage table."""
    everything = {figure: {index} for figure in Figure}
    steps = assign(methods, system, everything, {}, "auto").steps
    return {figure: method.exactness for method, share in steps for figure in share}


def cause(methods: Sequence[Method], system: System, figure: Figure, index: int) -> str:
    """What keeps a figure from a queue, for the method that comes closest to giving it.

    It is empty if the only cause is that the method is slow and the figure was not asked for.
    """
    options = []
    for method in methods:
        if figure in method.figures:
            own = method.unavailable_at(system, system.queues[index]).get(figure)
            obstacles = method.obstacles(system, figure is Figure.TRANSIENT)
            options.append(obstacles or ([own] if own else []))
    fewest = min(options, key=len, default=["any model"])
    return " and ".join(fewest)


def explanations(
    methods: Sequence[Method], system: System, missing: FiguresAt, policy: str
) -> Iterator[str]:
    """A sentence for each cause, with the figures that it holds back and what to do about it."""
    judged = allowed(methods, "simulate" if policy == "simulate" else "exact")
    by_cause: dict[tuple[str, bool], list[Figure]] = {}
    for figure in (figure for figure in Figure if figure in missing):
        index = min(missing[figure])
        is_simulable = any(
            method.share(system, {figure: {index}}) for method in allowed(methods, "simulate")
        )
        key = cause(judged, system, figure, index), is_simulable
        by_cause.setdefault(key, []).append(figure)
    for (reason, is_simulable), figures in by_cause.items():
        gap = f"gives {', nor '.join(figure.value for figure in figures)}"
        if not reason:
            yield f"it takes a while to compute {figures[0].value} here; give --moments to get it"
        elif policy == "simulate":
            yield f"with {reason}, no simulation {gap}"
        elif not is_simulable:
            yield f"with {reason}, no method {gap}"
        elif policy == "auto":
            yield f"with {reason}, no exact method {gap}; give --moments to simulate it"
        else:
            yield f"with {reason}, no exact method {gap}; use --method auto or `derive simulate`"


def refusal(
    methods: Sequence[Method], system: System, missing: FiguresAt, policy: str
) -> InputError:
    return InputError("; ".join(explanations(methods, system, missing, policy)))


def _best_step(
    candidates: list[Method], system: System, missing: FiguresAt, asked: FiguresAt
) -> Step | None:
    """The largest share of what is missing. Of equal ones, the first that comes quickly."""
    best, best_merit = None, (0, True)  # so that an empty share never wins
    for method in candidates:
        is_quick = method.is_quick(system)
        wanted = missing if is_quick else _common(asked, missing)
        most = sum(len(indices) for figure, indices in wanted.items() if figure in method.figures)
        if (most, is_quick) > best_merit:
            share = method.share(system, wanted)
            if (merit := (sum(map(len, share.values())), is_quick)) > best_merit:
                best, best_merit = (method, share), merit
    return best


def can_simulate(methods: Sequence[Method], system: System, policy: str) -> bool:
    simulators = (method for method in allowed(methods, policy) if method.exactness == "simulated")
    return any(not method.obstacles(system) for method in simulators)


def _common(first: FiguresAt, second: FiguresAt) -> FiguresAt:
    return _without(first, _without(first, second))


def _without(wanted: FiguresAt, given: FiguresAt) -> FiguresAt:
    left = {figure: indices - given.get(figure, set()) for figure, indices in wanted.items()}
    return {figure: indices for figure, indices in left.items() if indices}
