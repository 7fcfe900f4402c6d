"""Where the cost of a move comes from: a matrix, points or roads."""
