"""The cheapest purchase on tiny networks of every kind, against trying every purchase."""

import contextlib
import itertools
import json
import math
import random

import pytest

import colgen
from colgen.advice.upgrade import search
from colgen.documents.purchase import purchase_from_document
from tests.support.purchases import Purchases, shop
from tests.support.strategies import DRAWS

CLOSE = 2e-6


def drawn(seed):
    """The goal is at or near some purchase's lifetime. A draw in which a purchase or a loss is invalid is passed."""
    for number in itertools.count(seed, 1_000_001):
        (whole, site, offers, survive), draw = shop(number), random.Random(number)
        listed = Purchases(whole, offers, survive)
        with contextlib.suppress(colgen.InputError):
            colgen.read_offers(offers, site)
            if whole.seasons:
                lifetime = min(colgen.solve(whole, threads=1).lifetime, 4 * sum(length for length, _ in whole.seasons))
            else:
                lifetime = max(listed.lifetime(draw.choice(listed.all)) for _ in range(2))
            if offers and (lifetime or draw.random() < 0.2):
                goal = (
                    lifetime * draw.choice([1, 1 + draw.random() * CLOSE / 2, 0.9, 0.6, 1.2])
                    if 0 < lifetime < math.inf
                    else 3.0
                )
                least, most = listed.least_price(goal * (1 - CLOSE)), listed.least_price(goal)
                if most or draw.random() < 0.4:
                    return site, listed, goal, least, most


@pytest.mark.parametrize("seed", range(DRAWS // 10))
def test_the_price_is_the_least_of_all_purchases(seed, monkeypatch):
    monkeypatch.setattr(search, "PARAMS", search.PARAMS._replace(slow_from=seed % 2 * 60))  # some dives aim high
    site, listed, goal, least, most = drawn(seed)
    purchase = colgen.upgrade(site, goal=goal, offers=listed.offers, survive=listed.survive, threads=1)
    if purchase.price is None:
        assert (purchase.status, most) == ("infeasible", None)
        assert not any(listed.reaches(items, max(purchase.lifetime * 1.0001, goal / 1e4)) for items in listed.all)
    else:
        assert purchase.status == "optimal"
        assert least - 1e-9 <= purchase.price <= (math.inf if most is None else most + 1e-9)
    if purchase.lifetime:
        items = tuple((item.offer, item.id) for item in purchase.bought or purchase.longest)
        assert listed.reaches(items, min(goal, purchase.lifetime) * (1 - CLOSE))
    saved = purchase_from_document(json.loads(purchase.to_json()))
    assert colgen.verify_purchase(site, saved, bound=True).faults == []
