"""Searches that advance together, so that one evaluation of the transforms serves them all.

A search is a generator. It yields the points at which it needs transforms, is sent their values,
and at last returns its result.
"""

from collections.abc import Callable, Generator, Hashable, Sequence
from typing import NamedTuple, TypeVar

from derive.numeric.special import Array

Result = TypeVar("Result")


class Need(NamedTuple):
    """The transform with this name, at these complex points.

    Given `aliases`, it is wanted at each point plus each of them, with a row for each alias.
    """

    name: Hashable
    points: Array
    aliases: Array | None = None


Search = Generator[list[Need], list[Array], Result]
Evaluate = Callable[[list[Need]], list[Array]]


def together(searches: Sequence[Search[Result]]) -> Search[list[Result]]:
    """One search that takes a step of each of these in every round."""
    results: dict[int, Result] = {}
    needs: dict[int, list[Need]] = {}

    def advance(index: int, values: list[Array] | None) -> None:
        try:
            search = searches[index]
            needs[index] = next(search) if values is None else search.send(values)
        except StopIteration as end:
            results[index] = end.value
            needs.pop(index, None)

    for index in range(len(searches)):
        advance(index, None)
    while needs:
        answers = iter((yield [need for wanted in needs.values() for need in wanted]))
        for index, wanted in list(needs.items()):
            advance(index, [next(answers) for _ in wanted])
    return [results[index] for index in range(len(searches))]


def run(search: Search[Result], evaluate: Evaluate) -> Result:
    """Carry a search to its end. What several ask for in one round is evaluated once."""
    try:
        needs = next(search)
        while True:
            keys = [(need.name, _content(need)) for need in needs]
            shared = {key[1]: need for key, need in zip(keys, needs, strict=True)}
            distinct = {key: shared[key[1]]._replace(name=key[0]) for key in keys}
            values = dict(zip(distinct, evaluate(list(distinct.values())), strict=True))
            needs = search.send([values[key] for key in keys])
    except StopIteration as end:
        return end.value


def _content(need: Need) -> tuple[bytes, bytes | None]:
    """Needs with the same content are given the same arrays, so that they can share more work."""
    return need.points.tobytes(), None if need.aliases is None else need.aliases.tobytes()
