"""DXF files. Only the model space is ordered, as it is seen from above.

`files` loads and saves them, `blocks` takes the lines out of inserts, `styles` resolves what an
entity has from its layer or its insert, and `entities` knows each kind's geometry.
"""
