"""Arrays, labels and errors: what everything else builds on."""
