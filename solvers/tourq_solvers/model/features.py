"""What a problem can ask for beyond the cheapest cycle through all nodes."""

from enum import Enum


class Feature(Enum):
    """A method lists the features that it supports, and refuses a problem with any other.

    Each value completes the sentence "This is a problem with …".
    """

    CLUSTERS = "clusters"
    PRECEDENCE = "precedence"
    ROUTE_DEPENDENT_COSTS = "route-dependent costs"
    OPEN_ROUTE = "an open route"
    FIXED_START = "a fixed first stop"
    FIXED_END = "a fixed last stop"
    MISSING_ARCS = "missing arcs"
    VISIT_COSTS = "visit costs"
    TIME_WINDOWS = "time windows"
    GROUPS = "groups that stay together"
    FIXED_LEGS = "fixed legs"
    OPTIONAL_STOPS = "optional stops"
    SOFT_WINDOWS = "soft time windows"
    FLEET = "a fleet"
    LOADS = "loads"
    SHIPMENTS = "shipments"
    SKILLS = "skills"


PLAIN_FEATURES = frozenset(
    {
        Feature.OPEN_ROUTE,
        Feature.FIXED_START,
        Feature.FIXED_END,
        Feature.MISSING_ARCS,
        Feature.VISIT_COSTS,
    }
)
"""A problem with no other features reduces to a TSP or an ATSP."""

FLEET_FEATURES = PLAIN_FEATURES - {Feature.VISIT_COSTS} | {
    Feature.TIME_WINDOWS,
    Feature.OPTIONAL_STOPS,
    Feature.SOFT_WINDOWS,
    Feature.FLEET,
    Feature.LOADS,
    Feature.SHIPMENTS,
    Feature.SKILLS,
}
"""A problem with a fleet can have no other features."""


def phrase(feature: Feature | str) -> str:
    return feature if isinstance(feature, str) else feature.value
