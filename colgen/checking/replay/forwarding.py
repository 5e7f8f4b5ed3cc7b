"""The flows of a slot in which every node passes on all that it has, as its timetable tells it."""

import msgspec
import numpy as np

from colgen.documents.result import Slot


def forwarded(slot: Slot, rates: dict[str, float], next_hop_only: bool) -> Slot:
    """`rates` are what the awake sensors produce. Each splits its bits as the slot's flows do, or else sends them all
    to the first of the receivers that get most. Bits that never arrive leave flows that do not balance.
    """
    flows = [flow for flow in slot.flows or () if flow[2] > 0]
    if next_hop_only:
        largest_first = sorted(flows, key=lambda flow: -flow[2])
        flows = list({flow[0]: flow for flow in reversed(largest_first)}.values())
    if not flows:
        return slot
    number, others = {name: i for i, name in enumerate(rates)}, len(rates)
    sender, receiver = np.array([(number.get(a, others), number.get(b, others)) for a, b, _ in flows]).T
    bits = np.array([flow[2] for flow in flows], float)
    share = bits / np.bincount(sender, bits)[sender]
    sent = own = np.array([*rates.values(), 0.0])
    for _ in range(len(rates) if slot.heads is None else 0):  # a head sends no more for what it receives
        before, sent = sent, own + np.bincount(receiver, sent[sender] * share, len(own))
        if np.array_equal(before, sent):
            break
    amounts = (sent[sender] * share).tolist()
    return msgspec.structs.replace(slot, flows=[(a, b, new) for (a, b, _), new in zip(flows, amounts, strict=True)])
