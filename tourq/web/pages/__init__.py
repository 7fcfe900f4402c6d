"""The pages. Importing a module adds its routes to the router."""

from tourq.web.pages import experiments, job, job_list, new_job, pictures, reference, workers
from tourq.web.pages.memory import Memory
from tourq.web.pages.rendering import error_page, router

__all__ = [
    "Memory",
    "error_page",
    "experiments",
    "job",
    "job_list",
    "new_job",
    "pictures",
    "reference",
    "router",
    "workers",
]
