"""JSON: tourq's own, the replies of routing services, and records."""
