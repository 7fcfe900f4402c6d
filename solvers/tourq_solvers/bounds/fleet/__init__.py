"""Bounds and proofs for fleets."""
