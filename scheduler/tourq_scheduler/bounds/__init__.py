"""The plans that raise a lower bound."""
