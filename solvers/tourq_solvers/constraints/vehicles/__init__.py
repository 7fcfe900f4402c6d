"""Several vehicles, each with its depots and its limits."""
