"""A user's separator: a function that sees a configuration, and returns the rules that it breaks."""

import ctypes
import math
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, NamedTuple

import msgspec
import numpy as np

from colgen.documents.display.wording import some_names
from colgen.errors import InputError, SolverError
from colgen.lifetime.usage.flow_slots import options_in
from colgen.lifetime.user.loading import blaming, load, name_of
from colgen.network import limits
from colgen.network.compiled import Network
from colgen.network.records import Rule
from colgen.network.rules.rows import RuleRows
from colgen.network.validation.rules import check_rules
from colgen.network.values import shown
from pricing.columns import Columns
from pricing.rules import Row
from pricing.support.deadline import POLL_SECONDS, Deadline
from pricing.support.sparse import Lists, positions, transpose


class SeparatorParams(NamedTuple):
    longest_call: float = 30.0  # seconds
    overrun: float = 1.0  # seconds that a call may go on once the solve's time is up


PARAMS = SeparatorParams()


def to_separator(given: Any) -> Callable[..., Any]:
    separator = load(given) if isinstance(given, str) else given
    if not callable(separator):
        raise InputError("a separator must be a function of a configuration, {sensor id: role index}", name_of(given))
    return separator


class UserSeparator:
    """It runs in a thread of its own, so that a call that never returns cannot hold up the solve."""

    def __init__(self, given: Any, network: Network, deadline: Deadline) -> None:
        self._function, self._who = to_separator(given), f"the separator {name_of(given)}"
        self._network, self._deadline = network, deadline
        self._row_of, self._entries = RuleRows(network.instance, network.options, network.problem), 0
        self._known: dict[bytes, tuple[Rule, Row]] = {}  # by the rule's JSON
        self._calls: SimpleQueue[tuple[dict[str, int], Future[Any]] | None] = SimpleQueue()
        self._late_since, self._is_busy = math.inf, False
        self._thread = threading.Thread(target=self._serve, name="colgen-separator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._calls.put(None)
        if self._is_busy:  # Python has no other way to end a loop in another thread
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
            )

    def __call__(self, options: np.ndarray) -> list[Row] | None:
        """The rows that the configuration breaks, or None once time is up."""
        table, names = self._network.options, self._network.instance.arrays.sensor_ids
        options = np.sort(options[options < len(table.role)])
        roles = dict(zip([names[s] for s in table.sensor[options].tolist()], table.role[options].tolist(), strict=True))
        if (rules := self._ask(roles)) is None:
            return None
        rows = [self._row(rule) for rule in rules]
        for rule, row in zip(rules, rows, strict=True):
            if not row.is_broken_by(options):
                raise SolverError(
                    f"{self._who} returned a rule that the configuration does not break: {_text(rule)}, "
                    f"where the awake sensors are {some_names(list(roles))}"
                )
        return rows

    def kept_by(self, columns: Columns) -> list[Rule]:
        """The rules so far. They hold for every column, also for one that was accepted before they came."""
        known, configurations = list(self._known.values()), options_in(self._network.costs, columns.payload)
        start, owners = transpose(configurations, self._network.problem.options)
        for rule, row in known:
            entries = positions(Lists(start, owners), row.options)
            sums = np.bincount(owners[entries.items], row.weights.repeat(entries.sizes()), columns.size)
            if columns.size and not (row.allows(sums.min()) and row.allows(sums.max())):
                raise SolverError(f"{self._who} accepted a configuration that breaks its own rule: {_text(rule)}")
        return [rule for rule, _ in known]

    def _row(self, rule: Rule) -> Row:
        try:
            rule = msgspec.convert(msgspec.to_builtins(rule, enc_hook=_plain), Rule)  # a copy that can be saved
            if (key := msgspec.json.encode(rule)) not in self._known:
                check_rules([rule], self._network.instance, "rules")
                self._entries += len(rule.sensors or self._network.instance.sensors)
                limits.check_limit(self._entries, limits.MAX_RULE_ENTRIES, "sensors over all rules")
                self._known[key] = rule, self._row_of(rule)
        except (InputError, TypeError, msgspec.ValidationError) as error:
            raise SolverError(
                f"{self._who} returned an invalid rule: {str(error).removeprefix('rules[0]').lstrip('.: ')}"
            ) from None
        return self._known[key][1]

    def _ask(self, roles: dict[str, int]) -> list[Rule] | None:
        if self._deadline.expired():
            self._late_since = min(self._late_since, time.perf_counter())
        if self._is_busy or time.perf_counter() > self._late_since + PARAMS.overrun:
            return None
        future: Future[Any] = Future()
        started, self._is_busy = time.perf_counter(), True
        self._calls.put((dict(roles), future))
        while not wait([future], POLL_SECONDS).done:
            now = time.perf_counter()
            self._late_since = min(self._late_since, now if self._deadline.expired() else math.inf)
            if self._deadline.interrupted and now > self._late_since + PARAMS.overrun:
                return None
            if now > min(started + PARAMS.longest_call, max(started, self._late_since) + PARAMS.overrun):
                late = " and the time limit had passed" * self._deadline.expired()
                raise SolverError(f"{self._who} seems to hang: one call had taken {now - started:.3g} s{late}")
        self._is_busy = False
        with blaming(self._who):
            answer = future.result()
        if not isinstance(answer, list) or not all(isinstance(rule, Rule) for rule in answer):
            raise SolverError(f"{self._who} must return a list of colgen.Rule, not {shown(answer)}")
        return answer

    def _serve(self) -> None:
        while call := self._calls.get():
            roles, future = call
            try:
                answer = self._function(roles)
                if isinstance(answer, Iterable) and not isinstance(answer, str | Mapping):
                    answer = list(answer)
                future.set_result([] if answer is None else [answer] if isinstance(answer, Rule) else answer)
            except BaseException as error:
                future.set_exception(error)


def _plain(value: Any) -> Any:
    if not isinstance(value, np.generic | np.ndarray):
        raise TypeError(f"{shown(value)} cannot be saved as JSON")
    return value.tolist()


def _text(rule: Rule) -> str:
    sensors = "all sensors" if rule.sensors is None else some_names(list(rule.sensors))
    sides = [
        f"{key.replace('_', ' ')} {limit:g}"
        for key in ("at_least", "at_most")
        if (limit := getattr(rule, key)) is not None
    ]
    return f"{' and '.join(sides)} of {sensors}" + (f" in the roles {list(rule.roles)}" if rule.roles else "")
