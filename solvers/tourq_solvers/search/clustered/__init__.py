"""The search for the general model: clusters, precedence and route-dependent costs."""
