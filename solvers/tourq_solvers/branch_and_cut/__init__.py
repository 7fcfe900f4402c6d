"""Branch and cut, which proves a plain tour optimal or at least raises its bound.

It follows Padberg and Rinaldi, "A branch-and-cut algorithm for the resolution of large-scale
symmetric traveling salesman problems". `tree` branches, `bounding` works on one subproblem,
`relaxation` holds the linear program, and `cuts` defines ports and the encoding of cuts.

All costs are the graph's reduced costs, and an arc is the number tail · n + head. Work is estimated
in seconds from operation counts, not a clock, so a budget ends at the same point on any machine.
"""
