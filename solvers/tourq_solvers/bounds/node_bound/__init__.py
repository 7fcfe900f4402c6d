"""A bound on routes through clusters, from a linear relaxation on the individual nodes.

x(a) is how often arc a is taken, and y(v) how often node v is visited, entered and left. In each
cluster, y adds up to 1. A set T of nodes outside a cluster C gives the generalised sub-tour cut

    x(arcs within T) + x(arcs between T and C) ≤ y(T),

provided that some other cluster has no node in T. See Fischetti, Salazar and Toth, "A
branch-and-cut algorithm for the symmetric generalized traveling salesman problem". A first-order
method solves it roughly on a few arcs, and pricing turns any duals into a bound on all routes.
"""
