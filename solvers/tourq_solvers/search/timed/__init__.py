"""Routes with time windows: what the windows imply, and the search that keeps to them."""
