"""Fixed legs."""
