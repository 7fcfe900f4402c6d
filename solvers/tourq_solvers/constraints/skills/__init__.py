"""Stops that only some vehicles can serve."""
