"""What sets a system apart from the plain one, as values that a method can declare.

The plain system has Poisson arrivals, unlimited room, gated or exhaustive visits in a cycle, and
first come, first served. A method refuses every feature that it does not declare. So whatever a
model can say that changes its behaviour must show up here. Each rule, queue and family
says for itself which features it has.
"""

from __future__ import annotations

from enum import Enum


def _said(key: str, *values: object) -> list[dict[str, object]]:
    return [{key: value} for value in values]


class Feature(Enum):
    """The value names it in a message.

    Each of its `examples` is words that give it to a queue, or under "server" or "change" to a
    model. They suit times of about 1. The tests draw their mixtures of features from them.
    """

    examples: list[dict[str, object]]

    def __new__(cls, phrase: str, examples: list[dict[str, object]]) -> Feature:
        feature = object.__new__(cls)
        feature._value_, feature.examples = phrase, examples
        return feature

    TABLE = (
        "a polling table",
        _said("server", {"table": [1, 2, 1, 3]}, {"table": [2, 1, 1]}, {"table": [1, 2, 3, 2, 1]}),
    )
    RANDOM_ORDER = (
        "a server in random order",
        _said(
            "server",
            {"transitions": [[0.3, 0.7], [1, 0]]},
            {"transitions": [[0.2, 0.5, 0.3], [0.6, 0, 0.4], [0.5, 0.25, 0.25]]},
        ),
    )
    GLOBAL_GATE = "globally gated service", _said("discipline", "globally-gated")
    COUNT_LIMIT = (
        "limited(k) service",
        _said("discipline", "limited(k=1)", "gated(k=1)", "gated(k=3)", "exhaustive(k=4, time=5)"),
    )
    TIME_LIMIT = (
        "a time limit on a visit",
        _said("discipline", "gated(time=2.5)", "exhaustive(time=3)"),
    )
    WINDOW = (
        "a window on a visit",
        _said("discipline", "gated(window=4)", "exhaustive(k=3, window=2.1)"),
    )
    FIXED_VISIT = (
        "a visit of fixed length",
        _said("discipline", "fixed(window=2.1)", "fixed(window=5)"),
    )
    DECREMENTING = "decrementing service", _said("discipline", "decrementing")
    BUFFER = "a finite buffer", _said("buffer", 1, 3, 12)
    SETUP = "a setup", _said("setup", 0.7, "exponential(mean=1)")
    BATCHES = "batch arrivals", _said("batch", 2, "geometric(mean=2.5)", "empirical([1, 4])")
    ROUTES = "customer routes", _said("route", {"1": 0.3}, {"2": 0.5}, {"1": 0.1, "3": 0.4})
    RENEWAL = (
        "renewal arrivals",
        _said(
            "interarrival",
            *("erlang(k=3, mean=5)", "hyperexponential(mean=5, scv=3)", "uniform(0, 9)"),
            *("2 + exponential(mean=3)", "empirical([1.3, 9.1])", "lognormal(mean=5, scv=1)"),
        ),
    )
    OFFSET = (
        "a fixed offset of the arrivals",
        [{"interarrival": gaps, "offset": 1} for gaps in (5, "erlang(k=2, mean=5)")],
    )
    LCFS = "LCFS", _said("scheduling", "LCFS")
    ROS = "ROS", _said("scheduling", "ROS")
    PS = "PS", _said("scheduling", "PS")
    SJF = "SJF", _said("scheduling", "SJF")
    MOMENTS_ONLY = (
        "a time that is given by its moments",
        [{key: "moments(1, 2, 6, 24)"} for key in ("service", "switchover")],
    )
    INFINITE_MOMENTS = (
        "a Pareto time without an upper bound",
        [
            *_said("service", "pareto(mean=1, shape=4.5)", "lomax(mean=1, shape=6)"),
            *_said("switchover", "pareto(mean=0.5, shape=5)"),
        ],
    )
    IRRATIONAL_MOMENTS = (
        "a Weibull, normal or bounded Pareto time",
        [
            *_said("service", "weibull(mean=1, scv=0.5)", "pareto(low=0.5, high=2, shape=1)"),
            *_said("switchover", "normal(mean=0.5, sd=0.3)"),
        ],
    )
    CHANGED_DISCIPLINE = (
        "a change of discipline",
        [{"change": {"from_cycle": 2, "to_cycle": 3, "discipline": "limited(k=2)"}}],
    )


Features = dict[Feature, str | None]
"""Each feature with the name of the first queue that has it, or None if it is the server's."""
