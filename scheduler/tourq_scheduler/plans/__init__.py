"""One plan for each method."""
