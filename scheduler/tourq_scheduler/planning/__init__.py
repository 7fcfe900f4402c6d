"""What a plan is, and what all plans share."""
