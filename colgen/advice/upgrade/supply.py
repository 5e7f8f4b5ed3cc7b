"""What each variable adds to its node's budget until the goal, and what that is worth under a cut's prices."""

import math
from collections.abc import Iterator

import numpy as np

from colgen.advice.upgrade.catalogue import Catalogue, Choice
from colgen.documents.purchase import Cut

ROUNDING = 1e-12
LEFT_OUT = -1.0  # the budget of a node that plays no part


class Supply:
    """A budget counts above sleep, so a node's own variable may give less than nothing. A sink's budget is time."""

    def __init__(self, catalogue: Catalogue, goal: float, light: float | None = None) -> None:
        """With seasons, `light` is what a harvest of 1 brings until the goal."""
        self.catalogue, self.goal = catalogue, goal
        nodes, owner, whole = catalogue.nodes, catalogue.owner, catalogue.whole
        amount = catalogue.battery + catalogue.harvest * (goal if light is None else light) - catalogue.sleep * goal
        amount[np.abs(amount) < ROUNDING * goal * catalogue.sleep] = 0.0
        power = np.array([max(role.power for role in whole.roles_of(sensor)) for sensor in whole.sensors])
        drain = math.inf + power if whole.traffic else np.maximum(power * whole.rates.per_power - whole.rates.sleep, 0)
        self._most = goal * np.append(drain, np.ones(len(whole.sinks)))  # that a node could spend
        # What could never be spent counts for nothing, which makes the rows tighter.
        own = np.minimum(amount[:nodes], self._most)
        self.amount = np.append(own, np.minimum(amount[nodes:], self._most[owner[nodes:]] - own[owner[nodes:]]))
        # A node's shares add up to 1 once it has a charge or a harvest, and sleep alone does not empty it.
        lacking, is_empty = -amount[owner[nodes:]], (catalogue.battery == 0) & (catalogue.harvest == 0)
        shares = np.divide(amount[nodes:], lacking, out=np.ones(len(lacking)), where=amount[nodes:] < lacking)
        self._shares = np.append(((amount >= 0) & ~is_empty)[:nodes], shares)
        self.is_sound = self.playing(np.arange(len(owner)) < nodes)  # by node: it needs no cell or panel to play
        self.can_play = self.playing(np.ones(len(owner), bool))

    def mending_rows(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Variables and coefficients, whose sum is not negative: a node plays only with the parts that it needs."""
        for node in np.flatnonzero(~self.is_sound).tolist():
            own = self.catalogue.variables_of.of(node)
            shares = np.maximum(self._shares[own[1:]], self._shares[node]) * self.can_play[node]
            yield own, np.append(ROUNDING - 1, shares)

    def playing(self, choice: Choice, lost: int | None = None) -> np.ndarray:
        """By node."""
        catalogue = self.catalogue
        lasts = catalogue.by_node(self._shares, choice) >= 1 - 2 * ROUNDING
        return choice[: catalogue.nodes] & lasts & (np.arange(catalogue.nodes) != lost)

    def budgets(self, choice: Choice, lost: int | None = None, loan: float = 0.0) -> np.ndarray:
        """By node. With a `loan`, one that does not play, but could, gets that share of a budget, and so a price."""
        catalogue, playing = self.catalogue, self.playing(choice, lost)
        budgets = np.maximum(catalogue.by_node(self.amount, choice), 0)
        budgets = np.where(budgets >= self._most * (1 - ROUNDING), math.inf, budgets)
        if not loan:
            return np.where(playing, budgets, LEFT_OUT)
        fullest = np.maximum(catalogue.by_node(self.amount, catalogue.with_all_parts(self.can_play)), 0)
        usual = np.where(self.amount[: catalogue.nodes] > 0, self.amount[: catalogue.nodes], fullest)
        usual = np.minimum(usual, usual[(usual < math.inf) & ~catalogue.is_sink].max(initial=0) or self.goal)
        usual[catalogue.is_sink] = self.goal
        borrowing = self.can_play & (np.arange(catalogue.nodes) != lost)
        return np.where(playing, budgets, np.where(borrowing, loan * usual, LEFT_OUT))

    def worth(self, cut: Cut) -> tuple[np.ndarray, float]:
        """By variable, and what the chosen ones must add up to. Both are shares of the goal."""
        catalogue, arrays = self.catalogue, self.catalogue.whole.arrays
        prices = catalogue.by_name(cut.prices)[catalogue.owner]
        worth = np.multiply(prices, self.amount / self.goal, out=np.zeros(len(prices)), where=prices > 0)
        unwatched = dict(zip(arrays.target_ids, 1 - arrays.min_share, strict=True)) if cut.share_prices else {}
        return worth, 1 - math.fsum(price * unwatched[name] for name, price in cut.share_prices.items())

    def trimmed(self, choice: Choice, used: np.ndarray, spent: np.ndarray) -> Choice:
        """Without the items that are not needed if the `used` nodes are to spend so much. The dearest go first."""
        catalogue = self.catalogue
        choice = choice & used[catalogue.owner] | catalogue.nothing()
        parts = catalogue.nodes + np.flatnonzero(choice[catalogue.nodes :])
        for part in parts[np.argsort(-catalogue.price[parts], kind="stable")].tolist():
            choice[part], node = False, catalogue.owner[part]
            own = catalogue.variables_of.of(node)
            own = own[choice[own]]
            is_short = spent[node] == math.inf or self.amount[own].sum() < spent[node] * (1 - ROUNDING)
            choice[part] = is_short or self._shares[own].sum() < 1
        return choice
