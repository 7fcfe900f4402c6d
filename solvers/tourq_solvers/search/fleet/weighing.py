"""What prizes, lateness and balance are worth to the search, in the unit of the moves' costs.

What counts before the cost weighs little while the search is hot, so that routes can still change,
and ever more as it cools.
"""

import numpy as np

from tourq_solvers.search.fleet.model import Model
from tourq_solvers.search.fleet.state import State

_STEEPNESS = 5.0
"""When routes are balanced, this over the temperature weighs the square of a route's excess."""
_HEAT_FOR_FULL_STEEPNESS = 0.1
"""Above this heat the weight falls further, with the square of the heat. Routes find a better
overall shape by trading long stretches, which leaves them out of balance for a while."""
_LEAST_SHARE_OF_THE_LONGEST = 0.9
_WORTH_OF_TIME = 0.3
"""At a temperature of one usual leg, a minute is worth this many minutes of travel."""
_STOPS_IN_A_STEP = 30
"""A step is taken to gain no more than the prizes and the delays of this many stops."""
_LEAST_HEAT_FOR_DROPPING = 0.15
_LEAST_HEAT_FOR_DEARER_PRIZES = 0.1
_GROWTH_OF_PRIZES = 0.2
"""A hot route is untidy, and would not pay for itself at the true prizes. Once given up, it does
not grow again from single stops. So prizes count for more while the search is hot."""
_WANTED_SLACK = 0.4
"""A route's length fluctuates by about this, times the temperature, times the square root of its
number of stops. That is the slack that routes should have."""
_WORTH_OF_A_STOP = 1.5
"""While it is hot, a stop that may be dropped is worth the room that this many usual ones take."""
_RANGE_OF_WORTH = (0.3, 100.0)
_USUAL_WORTH = 1.6
"""The range and the usual worth are multiples of the mean travel for each unit of prize."""


class Weighing:
    def __init__(self, model: Model, state: State, usual_leg: float) -> None:
        self._model = model
        self._state = state
        self._leg = usual_leg or 1.0
        stops = state.nodes[: state.stops]
        self._service = float(stops["service"].mean())
        self._demand = float(stops["demand"].mean())
        self._root_of_size = float(np.sqrt(max(state.routes["size"].max(), 1)))
        self._top_prize = float(stops["prize"].max())
        late_costs = state.nodes["late_cost"]
        self._top_late_cost = float(late_costs[late_costs < np.inf].max(initial=0))
        self._pace = model.usual_pace or (self._service or 1.0) / self._leg
        # This estimates the latest time at which a route can end, and so the longest delay.
        self._horizon = state.nodes["opens"].max() + stops["service"].sum()
        self._horizon += len(stops) * self._pace * min(model.penalty, 10 * self._leg)
        if state.rules.has_optional and not state.rules.counts_travel:
            self._begin_with_prizes()

    def at(self, heat: float) -> float:
        """Set the rates for a temperature of this many usual legs, and return that temperature."""
        totals, rules = self._state.totals[0], self._state.rules
        temperature = heat * self._leg
        worth_of_time = _WORTH_OF_TIME / heat**1.5 / self._pace
        if rules.pays_for_finish:
            totals["worth"] = totals["most_worth"] = worth_of_time
        elif not rules.counts_travel and (rules.has_max_cost or rules.has_max_work):
            totals["wanted_slack"] = _WANTED_SLACK * self._root_of_size * temperature
        elif not rules.counts_travel:
            totals["worth"] = totals["least_worth"] / _RANGE_OF_WORTH[0] * _USUAL_WORTH / heat**0.5
        elif self._top_prize > 0 and not rules.has_charges:
            totals["worth"] = max(heat / _LEAST_HEAT_FOR_DEARER_PRIZES, 1) ** _GROWTH_OF_PRIZES
        if rules.balances:
            self._aim_at_balance(heat)
        totals["worth_of_lateness"] = worth_of_time * self._legs_at_stake()
        if rules.has_optional or rules.has_charges:
            self._set_penalties(heat)
        return temperature

    def _legs_at_stake(self) -> float:
        """Return how much one stop can change the objective, in usual legs."""
        totals = self._state.totals[0]
        per_time = self._top_late_cost + self._state.rules.pays_for_finish
        others = totals["worth"] * (self._top_prize / self._leg + per_time * self._pace)
        return float((1 + others) * (1 + totals["steepness"] * self._leg * (1 + others)))

    def _begin_with_prizes(self) -> None:
        totals, stops = self._state.totals[0], self._state.nodes[: self._state.stops]
        placed = stops[stops["route"] > 0]
        prize = placed["prize"].mean() if placed["prize"].any() else self._top_prize or 1.0
        travel_per_prize = (self._leg + self._service / self._pace) / prize
        totals["worth"] = _USUAL_WORTH * travel_per_prize
        totals["least_worth"], totals["most_worth"] = np.multiply(_RANGE_OF_WORTH, travel_per_prize)

    def _set_penalties(self, heat: float) -> None:
        """A stop that must be served, if it fits, outweighs all that one step can gain."""
        totals, rules = self._state.totals[0], self._state.rules
        worth = max(totals["worth"], totals["most_worth"])
        worth_of_delay = worth * (self._top_late_cost + rules.pays_for_finish)
        worth_of_delay += totals["worth_of_lateness"] * self._state.nodes["is_ranked"].any()
        most_in_a_step = worth * self._top_prize + worth_of_delay * self._horizon
        totals["penalty_unit"] = self._model.penalty + _STOPS_IN_A_STEP * most_in_a_step
        totals["penalty_unit"] += (
            totals["steepness"] * (totals["penalty_unit"] + totals["target"]) ** 2
        )
        if heat >= _LEAST_HEAT_FOR_DROPPING and totals["dropped"] > 0:
            # Not all stops fit. While it is hot, low penalties let bulky stops make way for others.
            is_timed = rules.is_timed or rules.has_max_work
            totals["worth_of_service"] = 1 / self._pace if is_timed else 0
            totals["worth_of_load"] = self._leg / self._demand if self._demand > 0 else 0
            bulk = (
                totals["worth_of_service"] * self._service + totals["worth_of_load"] * self._demand
            )
            totals["penalty_unit"] = bulk + _WORTH_OF_A_STOP * (
                self._leg * self._legs_at_stake() + bulk
            )
        else:
            totals["worth_of_service"] = totals["worth_of_load"] = 0

    def _aim_at_balance(self, heat: float) -> None:
        """Make the long routes pay for their excess, and more steeply as the search cools."""
        totals, routes = self._state.totals[0], self._state.routes[1:]
        costs = routes["cost"] + totals["worth"] * routes["charge"]
        totals["target"] = max(costs.mean(), _LEAST_SHARE_OF_THE_LONGEST * costs.max())
        scale = 1 + totals["worth"] * self._pace * self._state.rules.pays_for_finish
        share = min(_HEAT_FOR_FULL_STEEPNESS / heat, 1.0) ** 2
        totals["steepness"] = share * _STEEPNESS / (heat * self._leg * scale**2)
