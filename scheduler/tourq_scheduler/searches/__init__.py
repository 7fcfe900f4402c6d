"""The plans of the heuristic searches."""
