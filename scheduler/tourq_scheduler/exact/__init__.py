"""The plans of the dynamic program."""
