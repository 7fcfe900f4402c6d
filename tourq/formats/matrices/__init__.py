"""Tables that hold a cost matrix."""
