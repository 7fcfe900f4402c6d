"""A worker as a service of the cluster, under Celery."""
