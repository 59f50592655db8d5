"""From generating functions to moment equations to exact formulas.

- equations: the one builder, which expands the recursion of the queue lengths at polls
- listing: its equations in named symbols, for people to read
- symmetric/: formulas for identical queues
- general/: formulas for any model with names
"""
