"""Tables with a record on each row: points, arcs, pairs, stops or strokes."""
