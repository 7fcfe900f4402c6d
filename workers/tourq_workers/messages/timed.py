"""The messages that only routes with time windows have."""

from tourq_workers.messages.base import EmptyReport, Task


class BoundOnArrivals(Task[EmptyReport]):
    """Find a weak bound from the cheapest arcs that the windows allow."""

    kind = "timed.on_arrivals"


class FitPlainTour(Task[EmptyReport]):
    """Find a good tour without the windows, and then anneal it until it meets them."""

    kind = "timed.fit_plain_tour"

    work_seconds: float
