"""Precedence between clusters."""
