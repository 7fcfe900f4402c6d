"""Kernels that searches, bounds and the dynamic program share."""
