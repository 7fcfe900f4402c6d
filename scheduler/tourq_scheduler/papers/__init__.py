"""The plans of the papers' polynomial methods."""
