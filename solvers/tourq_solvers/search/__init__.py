"""The heuristic searches."""
