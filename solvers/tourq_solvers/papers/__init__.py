"""The polynomial methods of the papers."""
