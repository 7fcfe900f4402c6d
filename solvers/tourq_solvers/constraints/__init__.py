"""The constraints, each in a folder of its own."""
