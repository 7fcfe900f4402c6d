"""Pictures of a job, drawn with Matplotlib, which is an optional dependency."""
