"""Orders the shapes of an SVG, DXF or Excellon file. These modules need the extra `drawings`.

A `Document` of any format lists its pieces, and says which of them must not change or move.
`sections` divides them by layer and pen, `strokes` chains them, and `nesting` finds what lies
inside what. `ordering` turns all that into a problem, and a route back into the file, which
`comparison` checks before it is handed over.
"""
