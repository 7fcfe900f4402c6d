"""What a problem and a solution are, and how one is checked against the other."""
