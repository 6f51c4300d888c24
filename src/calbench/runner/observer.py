"""Decides whether an observation is used. One that is not is kept, and is made again."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from calbench.errors import ChangedError, InstrumentError
from calbench.methods import Method, Notice, Plan, Record, RejectedError
from calbench.ports import UNITS
from calbench.records.journal import Journal
from calbench.runner.connections import Connections
from calbench.runner.frozen import FreezeWatch
from calbench.runner.kinds import BenchState, Kinds, Seen
from calbench.runner.outliers import WINDOW, Outlier, OutlierWatch
from calbench.runner.recorder import Recorder
from calbench.runner.station import Station
from calbench.tables import format_quantity

Fault = Callable[[Sequence[Record]], str | None]
MOST_WITHDRAWALS = 3  # of one observation


class WithdrawnError(Exception):
    """A finished observation is rejected after all. The method must replay, and make it again."""


class Observer:
    def __init__(
        self,
        method: Method[Any],
        plan: Plan,
        station: Station,
        connections: Connections,
        journal: Journal,
        state: Callable[[], BenchState],
    ) -> None:
        self._station, self._connections, self._journal = station, connections, journal
        self._listener, self._state = station.surroundings.listener, state
        self.recorder = Recorder(method.setup, station, journal, self._see, self._corrected)
        self._kinds = Kinds(method.setup, method.counting_tags)
        self._frozen = FreezeWatch(method.setup)
        self._outliers = OutlierWatch(method.setup, plan)
        self._in_hand: list[Seen] = []
        self._last_typed: Seen | None = None
        self._withdrawals: Counter[str] = Counter()
        self._made_again: set[str] = set()  # observations that have had an outlier
        self._warned: set[Notice] = set()
        self.accepted = journal.accepted()
        self._recall()

    def observe(
        self, key: str, take: Callable[[], object], fault: Fault | None, attempts: int
    ) -> Sequence[Record]:
        reason, changed, stood_out = "", False, 0
        for _ in range(attempts):
            try:
                self._attempt(key, take)
            except ChangedError as change:
                reason, changed = str(change), True
                self._reject(key, reason)
                self._recover_from(change)
                continue
            changed, outliers = False, self._judge()
            own = next((each for each in outliers if each.seen.observation == key), None)
            if own and stood_out and self._has_moved_since_resuming(own):
                own, outliers = None, []
            stood_out = stood_out + 1 if own else 0
            if own:
                self._made_again.add(key)
                if stood_out > len(earlier := self._outliers.earlier(own.seen)):
                    # This reading has now come more often than the ones that it differs from.
                    outliers = [Outlier(seen, own.seen.value) for seen in earlier]
                    own = None
            reason = _described(own) if own else (fault and fault(self.recorder.records)) or ""
            if reason:
                self._reject(key, reason)
                continue
            self._journal.end(key)
            self.accepted[key] = self.recorder.records
            self._outliers.add(self._in_hand)
            self._withdraw(outliers)
            return self.accepted[key]
        message = f"Observation {key} was rejected {attempts} times: {reason}"
        raise InstrumentError(message) if changed else RejectedError(message, reason)

    def warn(self, notice: Notice) -> None:
        self._journal.warn(self._station.surroundings.clock.now(), notice.code, notice.message)
        self._listener.warning(notice)

    def _attempt(self, key: str, take: Callable[[], object]) -> None:
        self._in_hand = []
        self.recorder.begin(key)
        take()
        self._station.check()
        changes = []
        for name in dict.fromkeys(record.instrument for record in self.recorder.records):
            try:
                self._confirm(name)
            except ChangedError as change:  # the other meters must not carry theirs over
                changes.append(str(change))
        if changes:
            raise ChangedError(" ".join(changes))

    def _judge(self) -> list[Outlier]:
        """A step spoils one attempt. If the next reads the same, that is how the bench now is."""
        found = self._outliers.judge(self._in_hand)
        return [o for o in found if not (o.by_a_step and o.seen.observation in self._made_again)]

    def _confirm(self, name: str) -> None:
        if self._station.bench.instruments[name].address is None:
            return
        meter = self._station.watched.get(name)
        if meter is not None:
            meter.confirm()
        if unwatched := ["any setting"] if meter is None else meter.unwatched():
            notice = Notice(
                "not-read-back",
                f"calbench cannot read back {', '.join(unwatched)} of {name}, so it would not "
                "notice a change. See that nobody touches this meter during the run.",
            )
            if notice not in self._warned:
                self._warned.add(notice)
                self.warn(notice)

    def _reject(self, key: str, reason: str) -> None:
        self._journal.end(key, reason)
        self._listener.note(f"Observation {key} is rejected: {reason}")

    def _recover_from(self, change: ChangedError) -> None:
        """A meter sets itself up again. A route that cut a source off is a person's to close."""
        if not change.channels:
            return
        if self._station.outputs and self._connections.may_carry_power(change.channels):
            raise InstrumentError(str(change)) from change
        self._connections.start_afresh()

    def _see(self, record: Record) -> None:
        seen = self._kinds.seen(self.recorder.key, record, self._state())
        self._in_hand.append(seen)
        if self._station.bench.instruments[record.instrument].address is None:
            self._last_typed = seen
        if repeats := self._frozen.see(seen):
            self._stop_for_frozen(repeats)

    def _corrected(self, old: Record, new: Record) -> None:
        if self._last_typed is not None and self._last_typed.record is old:
            self._last_typed.record = new

    def _stop_for_frozen(self, repeats: Sequence[Seen]) -> NoReturn:
        record = repeats[-1].record
        reason = (
            f"{record.instrument} is frozen: it gave {_shown(repeats[-1].value, record)} "
            f"{len(repeats) + 1} times in a row, where its reading should have changed."
        )
        self._journal.end(self.recorder.key, reason)
        for key in {seen.observation for seen in repeats} & self.accepted.keys():
            self._journal.withdraw(key, reason)
        raise InstrumentError(f"{reason} Check that HOLD is off, or switch the meter off and on.")

    def _withdraw(self, outliers: Sequence[Outlier]) -> None:
        """These observations were accepted when there was too little to judge them by."""
        reasons = {each.seen.observation: _described(each) for each in outliers}
        for key, reason in reasons.items():
            self._journal.withdraw(key, reason)
            self._listener.note(f"Observation {key} is rejected after all: {reason}")
            self._outliers.remove(key)
            del self.accepted[key]
            self._made_again.add(key)
            self._withdrawals[key] += 1
            if self._withdrawals[key] >= MOST_WITHDRAWALS:
                raise InstrumentError(
                    f"Observation {key} was rejected {MOST_WITHDRAWALS} times: {reason}"
                )
        if reasons:
            raise WithdrawnError

    def _has_moved_since_resuming(self, outlier: Outlier) -> bool:
        """A person has looked at the bench, and it reads so again. Go on from here, and say so."""
        if any(seen.state is not None for seen in self._outliers.earlier(outlier.seen)):
            return False
        self._outliers.forget(self._in_hand)
        text = (
            f"The readings changed while the run was stopped: {_described(outlier)} "
            "Check that the bench and the item are as they were, or start a new run."
        )
        self.warn(Notice("step", text))
        return True

    def _recall(self) -> None:
        """A resumed run judges by its stored readings too."""
        finished = sorted(
            ((key, records) for key, records in self.accepted.items() if records),
            key=lambda pair: pair[1][0].time or 0.0,
        )
        for key, records in finished[-2 * WINDOW :]:
            good = [self._kinds.seen(key, r, None) for r in records if r.status == "ok"]
            self._outliers.add(good)
            for seen in good:
                self._frozen.see(seen)


def _described(outlier: Outlier) -> str:
    record = outlier.seen.record
    return (
        f"{record.instrument} read {_shown(outlier.seen.value, record)} for {record.name}, and "
        f"the other readings are near {_shown(outlier.usual, record)}."
    )


def _shown(value: float, record: Record) -> str:
    return format_quantity(float(f"{value:.8g}"), UNITS[record.function])
