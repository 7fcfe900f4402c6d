"""From files and frames to a table of cells, and the roles of its columns."""
