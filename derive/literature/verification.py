"""Everything that is published, beside ours."""

import re

from derive.literature import conjectures, symmetric_checks
from derive.literature.comparison import Comparison
from derive.literature.symmetric_checks import Families


def verify(families: Families) -> list[Comparison]:
    found = [*symmetric_checks.comparisons(families), *conjectures.comparisons(families)]
    return sorted(found, key=lambda c: (int(re.split(r"\D", c.item)[0]), c.item))
