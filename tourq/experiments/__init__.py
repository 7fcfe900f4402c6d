"""Experiments: jobs for every combination of instances, methods, options and seeds."""
