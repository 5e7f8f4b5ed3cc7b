"""The checker's own view of which listed links can carry bits, and how often each bit is sent on them."""

from colgen.network import limits
from colgen.network.records import InstanceKeys


def attempts_by_link(instance: InstanceKeys) -> dict[tuple[str, str], float]:
    """By sender and receiver, under the instance's `traffic.retries`. It is empty without `links`.

    A link that delivers nothing is left out, and so is one whose acknowledgements are needed and cannot come back.
    """
    retries = instance.traffic and instance.traffic.retries
    delivery = {link[:2]: link[2] if len(link) == 3 else 1.0 for link in instance.rated_links or ()}
    if not retries:
        return {ends: 1.0 for ends, rate in delivery.items() if rate}
    if retries == "acknowledged":
        delivery = {(a, b): rate * delivery.get((b, a), 0.0) for (a, b), rate in delivery.items()}
    return {ends: 1 / rate for ends, rate in delivery.items() if rate * limits.MAX_ATTEMPTS >= 1}
