"""Estimates of the seconds that each operation of branch and cut takes.

They are fitted to one core of the benchmark machine, and `benchmarks.throughput` compares them with
the clock. They only measure work against a budget, and never affect whether a bound is valid.
"""


def simplex_iteration(nonzeros: int) -> float:
    return 1.3e-5 + 1.9e-9 * nonzeros


def simplex_run(rows: int, nonzeros: int, iterations: int) -> float:
    return 1e-4 + 1.3e-6 * rows + 1e-7 * nonzeros + iterations * simplex_iteration(nonzeros)


def loading(cuts: int, arcs: int) -> float:
    return 4e-4 + 5e-7 * arcs + 3e-9 * cuts * arcs


def pricing(arcs: float) -> float:
    return 3e-4 + 6e-9 * arcs


def subtour_search(nodes: int) -> float:
    return 1.5e-4 + 1e-6 * nodes


def comb_search(fractional_edges: int) -> float:
    return 1.4e-5 * fractional_edges * max(1, fractional_edges / 400)


def tightening(ports: int, combs_tightened: int, combs_checked: int) -> float:
    return 6e-6 * combs_tightened + ports * (3e-6 + 1.6e-8 * combs_tightened + 5e-9 * combs_checked)
