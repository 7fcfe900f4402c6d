"""Times in tables: how cells spell them, which columns hold them, and what they mean."""
