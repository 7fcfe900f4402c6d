"""Runs one task: under Celery, or in the embedded pool."""

PROTOCOL = 9
"""The version of the format of plans, messages and blobs. Raise it when any of them changes.

A job records it, and only services of the same protocol work on that job. A job of an older
protocol is planned anew from its instance, its options and its incumbent.
"""
