"""`tourq web`: pages, a JSON API, health and metrics. FastAPI is an optional dependency."""
