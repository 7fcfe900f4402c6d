"""A client, its jobs and its experiments, which reach `tourq web` in place of a database."""
