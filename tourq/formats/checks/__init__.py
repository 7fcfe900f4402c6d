"""Conventions and doubts about the costs of any problem that was read."""
