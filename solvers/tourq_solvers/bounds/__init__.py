"""Lower bounds on the cost of a tour, each safe against rounding."""
