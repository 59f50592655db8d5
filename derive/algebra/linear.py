"""Sparse linear equations over any field."""

from collections.abc import Container, Hashable, Mapping
from typing import TypeVar

from derive.algebra.series import Element

Unknown = TypeVar("Unknown", bound=Hashable)


def fixed_point(
    equations: Mapping[Unknown, tuple[Mapping[Unknown, Element], Element]],
    wanted: Container[Unknown] | None = None,
) -> dict[Unknown, Element]:
    """Solve u = Σ weights[v]·v + constant, given as {u: (weights, constant)}.

    The constants may be vectors over the field of the weights. No pivot is searched for, which is
    safe when iterating the equations converges at some value of their parameters. Given the
    `wanted` unknowns, the others are not solved for.

    >>> fixed_point({"a": ({"b": 0.5}, 1), "b": ({"b": 0.75}, 1)})
    {'b': 4.0, 'a': 3.0}
    """
    rows = {unknown: dict(weights) for unknown, (weights, _) in equations.items()}
    constants = {unknown: constant for unknown, (_, constant) in equations.items()}
    # The equations that hold each unknown.
    # Dictionaries serve as ordered sets, so that every run does the same arithmetic.
    users: dict[Unknown, dict[Unknown, None]] = {unknown: {} for unknown in rows}
    for unknown, row in rows.items():
        for other in row:
            users[other][unknown] = None

    if wanted is None:
        wanted = equations
    eliminated = []
    while rows:
        # Markowitz's rule, which makes the least fill-in.
        pivot = min(rows, key=lambda u: (u in wanted, len(rows[u]) * len(users[u])))
        row = rows.pop(pivot)
        for other in row:
            del users[other][pivot]
        if pivot in row:
            scale = 1 / (1 - row.pop(pivot))
            row = {other: weight * scale for other, weight in row.items()}
            constants[pivot] = constants[pivot] * scale
        for user in users.pop(pivot):
            target = rows[user]
            factor = target.pop(pivot)
            constants[user] = constants[user] + constants[pivot] * factor
            for other, weight in row.items():
                term = weight * factor
                target[other] = target[other] + term if other in target else term
                users[other][user] = None
        eliminated.append((pivot, row))

    solution: dict[Unknown, Element] = {}
    for pivot, row in reversed(eliminated):
        if pivot not in wanted:
            break
        solution[pivot] = sum((solution[v] * w for v, w in row.items()), constants[pivot])
    return solution


def substituted(
    weights: Mapping[Unknown, Element], constant: Element, known: Mapping[Unknown, Element]
) -> tuple[dict[Unknown, Element], Element]:
    """One equation of `fixed_point`, with the known values moved into its constant."""
    return (
        {v: w for v, w in weights.items() if v not in known},
        sum((known[v] * w for v, w in weights.items() if v in known), constant),
    )
