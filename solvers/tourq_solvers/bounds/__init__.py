"""Lower bounds on the cost of a tour. Each subtracts a margin for floating-point error."""
