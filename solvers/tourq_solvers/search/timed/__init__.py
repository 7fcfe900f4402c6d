"""The search for routes with time windows."""
