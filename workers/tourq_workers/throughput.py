"""How much work one core does in a second.

Tasks count their work and never time it, so that a tour does not depend on the machine. These
figures turn the seconds that a plan wants a task to last into such counts. Each is rounded, for one
core of the machine in docs/benchmarks.md. `python -m benchmarks.throughput` calibrates them: it
runs the job that each docstring names, and divides the counted work by the time that it took.

A wrong figure only makes tasks longer or shorter. Changing one changes the tours that seeds give.
"""

EVOLUTION_WORK_PER_SECOND = 3e8
"""The crossover counts about a unit for each array access. The job has 1,000 street stops."""

LOCAL_SEARCH_STEPS_PER_SECOND = 6e7
"""A step looks at one candidate arc. The job is chained local search on 160,000 points."""

SYMMETRIC_REGION_WORK_PER_SECOND = 8e4
"""A region counts its nodes times its population. The job has 30,000 points."""

DIRECTED_REGION_WORK_PER_SECOND = 6e7
"""A region counts the square of its nodes times its population. The job has 6,000 flights."""

ANNEALING_WORK_PER_SECOND = 1.2e8
"""Annealing counts about a unit for each arc that it prices. The job has 40 contours to cut."""

ASCENT_NODES_PER_SECOND = 1.2e6
"""A subgradient step visits every node once. The job is the ascent on those flights."""

PRICED_ARCS_PER_SECOND = 3e8
"""Pricing looks at every arc once. The job is the same."""

SUBSET_STEPS_PER_SECOND = 1e9
"""The program on all sets tries each arc with each set. The job has 20 nodes."""

BEAM_STATES_PER_SECOND = 5e7
"""A beam for a route's tail counts each stop still to do for each state. The job has 500 stops."""

WALK_ARCS_PER_SECOND = 5e8
"""The walk bound tries each arc at each position. The job has 40 contours to cut."""

SAMPLED_STOPS_PER_SECOND = 1e8
"""Barketau's sampler draws a tour stop by stop. The job samples tours of 500 nodes."""

SCANNED_CELLS_PER_SECOND = 1e9
"""A C-optimal cycle scans the whole matrix once. The job builds cycles of 2,000 nodes."""

FLEET_WORK_PER_SECOND = 8e7
"""Ruin and recreate counts about a unit for each place it tries. The job has 500 deliveries."""

FLEET_BOUND_WORK_PER_SECOND = 1e8
"""A fleet's bound counts a unit for each pair of stops in a pass. The job has 5,000 deliveries."""
