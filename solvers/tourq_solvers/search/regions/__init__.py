"""Improving a long tour by regions, each of which is a small tour problem of its own.

A sweep splits the tour's edges into regions, solves them all against the same tour, and merges
their changes.
"""
