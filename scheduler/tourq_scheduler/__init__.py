"""Splits a job into stages of tasks, hands them out and merges the results."""
