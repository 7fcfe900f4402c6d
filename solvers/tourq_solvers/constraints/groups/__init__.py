"""Groups of stops that stay together."""
