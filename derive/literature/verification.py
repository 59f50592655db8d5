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
    found.sort(key=lambda c: (int(re.split(r"\D", c.item)[0]), c.item))
    for paper in (distributions, routed_customers, scheduling, routed_servers):
        found += paper.comparisons()
    return found
