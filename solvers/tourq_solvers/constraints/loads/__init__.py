"""What the vehicles deliver and collect, within their capacities."""
