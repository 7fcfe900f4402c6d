"""SVG files.

`traversal` visits what the file draws, with the styles of `sheet` and `styles`. `safety` decides
which shapes must stay whole, and `overlaps` which must stay in place. `tree` moves the others.
"""
