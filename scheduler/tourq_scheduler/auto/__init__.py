"""The default method: a problem's traits choose a recipe, whose members share the work."""
