"""A linear relaxation on the nodes themselves bounds routes through clusters.

Node v is visited y(v) times, which adds up to 1 in each cluster, and is entered and left as often.
A set T of nodes outside a cluster C gives the generalised sub-tour cut

    x(arcs within T) + x(arcs between T and C) ≤ y(T),

provided that some other cluster has no node in T. See Fischetti, Salazar and Toth, "A
branch-and-cut algorithm for the symmetric generalized traveling salesman problem". A first-order
method solves it roughly on a few arcs, and pricing turns any duals into a bound on all routes.
"""
