"""Everything that writes a result or a problem."""
