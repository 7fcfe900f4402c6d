"""This search handles the general model: clusters, precedence and route-dependent costs."""
