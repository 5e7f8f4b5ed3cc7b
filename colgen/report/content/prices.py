"""Price against lifetime, as two lines of steps. The least price of every lifetime lies between them."""

import math

from colgen.documents.purchase import Purchase, total_price

Steps = list[tuple[float, float]]


def price_steps(purchase: Purchase, size: float) -> tuple[Steps, Steps]:
    """The cheapest purchases found, each good up to its lifetime, and the bounds, each true from its goal on.

    Times are in units of `size`.
    """
    found = [(step.lifetime, step.price) for step in purchase.curve if step.price is not None]
    found += [(purchase.lifetime_before, 0.0)] * (not purchase.survive)
    found += [(purchase.lifetime, total_price(purchase.longest))] * bool(purchase.longest)
    end = max([purchase.goal, *(s.goal for s in purchase.curve), *(t for t, _ in found if t < 2 * purchase.goal)])
    found = [(min(time, end) / size, price) for time, price in found]
    found = sorted({(time, price) for time, price in found if not any(t >= time and p < price for t, p in found)})
    bounds = [(step.goal / size, step.lower_bound) for step in purchase.curve if step.lower_bound < math.inf]
    bounds = [(goal, max(bound for g, bound in bounds if g <= goal)) for goal, _ in bounds]
    return found, bounds
