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

    def __init__(self, catalogue: Catalogue, goal: float) -> None:
        self.catalogue, self.goal = catalogue, goal
        nodes, owner, whole = catalogue.nodes, catalogue.owner, catalogue.whole
        amount = catalogue.battery + (catalogue.harvest - catalogue.sleep) * goal
        amount[np.abs(amount) < ROUNDING * goal * catalogue.sleep] = 0.0
        power = np.array([max(role.power for role in whole.roles_of(sensor)) for sensor in whole.sensors])
        drain = math.inf + power if whole.traffic else np.maximum(power * whole.rates.per_power - whole.rates.sleep, 0)
        self._most = goal * np.append(drain, np.ones(len(whole.sinks)))  # that a node could spend
        # What could never be spent counts for nothing, which makes the rows tighter.
        own = np.minimum(amount[:nodes], self._most)
        self.amount = np.append(own, np.minimum(amount[nodes:], self._most[owner[nodes:]] - own[owner[nodes:]]))
        self._mending = self._mending_shares(amount)
        self.can_play = self.playing(catalogue.with_all_parts(np.ones(nodes, bool)))

    def _mending_shares(self, amount: np.ndarray) -> list[np.ndarray]:
        """By variable. In each array, a node's shares must add up to 1 if it is to last until the goal."""
        catalogue = self.catalogue
        is_empty = (catalogue.battery == 0) & (catalogue.harvest == 0)
        return [self._shares_of(amount, is_empty[: catalogue.nodes])]

    def _shares_of(self, amount: np.ndarray, is_empty: np.ndarray) -> np.ndarray:
        nodes, owner = self.catalogue.nodes, self.catalogue.owner
        lacking = np.maximum(-amount[:nodes], 0)[owner[nodes:]]
        shares = np.divide(amount[nodes:], lacking, out=np.ones(len(lacking)), where=amount[nodes:] < lacking)
        return np.append((amount[:nodes] >= 0) & ~is_empty, shares)

    @property
    def is_sound(self) -> np.ndarray:
        """By node: whether it lasts until the goal as it is."""
        return np.all([shares[: self.catalogue.nodes] > 0 for shares in self._mending], axis=0)

    def mending_rows(self) -> Iterator[np.ndarray]:
        """Coefficients whose sum must not be negative: a node plays only with the cells and panels that it needs."""
        for shares in self._mending:
            for node in np.flatnonzero(shares[: self.catalogue.nodes] == 0).tolist():
                row = np.where(self.catalogue.owner == node, shares, 0.0)
                row[node] = ROUNDING - 1
                yield row

    def playing(self, choice: Choice, lost: int | None = None) -> np.ndarray:
        """By node."""
        catalogue = self.catalogue
        lasts = np.all([catalogue.by_node(shares, choice) >= 1 - 2 * ROUNDING for shares in self._mending], axis=0)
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
        prices = np.zeros(catalogue.nodes)
        prices[[catalogue.number[name] for name in cut.prices]] = list(cut.prices.values())
        prices = prices[catalogue.owner]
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
            own = choice & (catalogue.owner == node)
            lasts = all(shares[own].sum() >= 1 for shares in self._mending)
            choice[part] = not lasts or self.amount[own].sum() < spent[node] * (1 - ROUNDING)
        return choice
