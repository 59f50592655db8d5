"""Everything that is published, beside ours."""

import re

from derive.literature import (
    conjectures,
    distributions,
    routed_customers,
    routed_servers,
    scheduling,
    symmetric_checks,
)
from derive.literature.comparison import Comparison
from derive.literature.symmetric_checks import Families


def verify(families: Families) -> list[Comparison]:
    found = [*symmetric_checks.comparisons(families), *conjectures.comparisons(families)]
    found.sort(key=_by_equation_number)
    for paper in (distributions, routed_customers, scheduling, routed_servers):
        found += paper.comparisons()
    return found


def _by_equation_number(comparison: Comparison) -> tuple[int, str]:
    return int(re.split(r"\D", comparison.item)[0]), comparison.item
