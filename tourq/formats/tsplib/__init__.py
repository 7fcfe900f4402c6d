"""The TSPLIB family of formats."""
