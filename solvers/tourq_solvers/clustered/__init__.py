"""The search over the general model: clusters, precedence and route-dependent costs."""
