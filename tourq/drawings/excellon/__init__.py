"""Excellon drill files. Only the lines that drill one hole are ever moved or changed."""
