"""Orders the strokes of an SVG or DXF drawing. These modules need the extra `drawings`.

A `Document` of either format lists its pieces. `strokes` chains them, `nesting` finds what lies
inside what, and `ordering` turns that into a problem, and a route back into the file.
"""
