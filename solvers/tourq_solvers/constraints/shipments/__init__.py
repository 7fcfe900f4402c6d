"""Pickups and their deliveries."""
