"""Polynomial-time heuristics by Barketau, by Kotov, and by Minina and Perekrest."""
