"""Branch and cut proves a plain tour optimal, or at least raises its bound.

It follows Padberg and Rinaldi, "A branch-and-cut algorithm for the resolution of large-scale
symmetric traveling salesman problems". `tree` branches, `bounding` works on one subproblem,
`relaxation` holds the linear program, and `cuts` says how its rows are written down.

All costs here are the graph's reduced ones. Work is counted in estimated seconds, which come from
counts and never from a clock, so a budget ends alike on any machine.
"""
