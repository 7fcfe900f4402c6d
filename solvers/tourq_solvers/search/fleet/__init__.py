"""The search for a fleet's routes: ruin and recreate, with simulated annealing.

It follows Christiaens and Vanden Berghe, "Slack induction by string removals for vehicle routing
problems". `annealing.py` has the outline of a step, and `search.py` is what tasks call.
"""
