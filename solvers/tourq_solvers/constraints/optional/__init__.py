"""Stops that may be left out: for a prize, or because they do not fit."""
