"""Writing results and problems."""
