"""Transforms of a fixed tour, by following it backwards in time. See docs/methods/walk.md.

The walk. Read `tour` and `backwards` first:
    tour              what one visit does to a generating function
    backwards         one cycle of the walk, for the expectations that were asked for
    steady, cycles    its limit, which is the steady state; and its value in a given cycle
    remainders        that limit from a few cycles
    blocks            many expectations as the columns of a few walks

From expectations to measures:
    transforms        the transform of each measure, with single arrivals and no routes
    tagged_customer   the wait and the queue length with batches or routes
    measures          which of those a queue's measure takes
    evaluation        the values of many transforms from one walk

The answers:
    moments           the moments of each queue's measures
    distributions     what the inversion needs for their tails in the steady state
    transients        both of those, cycle by cycle

Shortcuts, which change no result:
    stretches         many stages at once, for the moments of a few queues among very many
    tabulation        one transform at the many points that job sizes ask for
    poll_counts       half of a gated wait's transform from the chances at its poll
    costs             the work of a walk, for its limits and budgets
"""
