"""These modules bound the cost of a tour from below, in ways that are safe against rounding."""
