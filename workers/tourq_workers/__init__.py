"""Runs one task: under Celery, or in the embedded pool."""

PROTOCOL = 1
"""Names the shape of plans, task parameters and blobs. Raise it when any of them changes.

A job records it, and only services of the same protocol work on that job.
"""
