"""The running gateway: one thread that feeds the logic and carries out what it asks."""

import contextlib
import dataclasses
import functools
import logging
import math
import queue
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, InvalidStateError
from typing import Any

from edgecov.config import Settings
from edgecov.gateway.common.outbox import Outgoing, Work
from edgecov.gateway.common.token_bucket import TokenBucket
from edgecov.gateway.core import Gateway
from edgecov.gateway.requests.replies import RefusalError, failure
from edgecov.gateway.runtime.broker import BrokerSession
from edgecov.gateway.runtime.certificate_watch import CertificateWatch
from edgecov.gateway.runtime.packet_limit import PacketLimit
from edgecov.gateway.runtime.queues import Incoming, SendQueue
from edgecov.gateway.runtime.standing_warnings import StandingWarnings
from edgecov.gateway.runtime.store import Store
from edgecov.gateway.runtime.workers import Workers
from edgecov.gateway.snapshot import Health, Snapshot
from edgecov.gateway.timing import Clock, Timing
from edgecov.protocol.api import MAX_BUDGET, Response
from edgecov.site.reading import SiteMap
from edgecov.solvers import warm_up
from edgecov.transport import BrokerSettings
from edgecov.transport.packet_probe import packet_size

_SNAPSHOT_AGE = 0.1
_SNAPSHOT_REST_FACTOR = 10  # times as long as one took to build
_MAX_OPEN_REQUESTS = 1000
_POLL = 0.02
_HUNG_BUDGETS = 30  # times the longest budget: far past a solve that is run again on a busy Pi

_log = logging.getLogger(__name__)


class GatewayService:
    """Serves one site. Every method may be called from any thread.

    Raises ConfigError for unusable certificates, or a state that is unreadable or of a newer format.
    """

    def __init__(
        self,
        settings: Settings,
        broker_settings: BrokerSettings,
        site_map: SiteMap,
        timing: Timing = Timing(),  # noqa: B008 (it is frozen)
    ) -> None:
        self._timing, self._site = timing, site_map.site
        self._clock = Clock(time.monotonic(), time.time())
        gateway_id = f"edgecov-{secrets.token_hex(6)}"
        self._gateway = gateway = Gateway(gateway_id, settings, site_map, self._clock, timing)
        self._store = Store(settings.state, settings.site, gateway.journal.notice) if settings.state else None
        if self._store:
            gateway.restore(self._store.load())
        self._will = gateway.last_will
        outbox = SendQueue(gateway.topics, settings.max_publish_rate)
        self._broker = broker = BrokerSession(
            broker_settings, gateway_id, gateway.subscriptions, self._will, outbox, timing.stalled
        )
        # A packet that takes longer than `takeover` would hold up the beacons behind it.
        self._packets = PacketLimit(
            broker_settings, gateway.topics.prefix, settings.max_packet_size, timing.takeover, broker.dialling
        )
        self._hung_after = _HUNG_BUDGETS * max(settings.budget, MAX_BUDGET) + settings.quiet_budget
        self._warnings = StandingWarnings(gateway)
        self._certificates = CertificateWatch(broker_settings)
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._workers = Workers(self._calls.put)
        self._thread = threading.Thread(target=self._run, name="gateway", daemon=True)
        self._stopping = False
        self._stopped = threading.Event()
        self._lock = threading.Lock()
        self._open: set[Future[Response]] = set()
        self._answers: list[tuple[Future[Response], Response]] = []
        self._turned_at = self._ticked_at = self._tick_at = time.monotonic()
        self._retry_save_at: float | None = None
        self._tracebacks = TokenBucket(5, 1 / 60)
        self._snapshot = gateway.snapshot()
        self._snapshot_stale_at = -math.inf
        self._snapshot_taken = threading.Event()
        self._snapshot_taken.set()

    def listen(self) -> None:
        """Connect ahead of `start`, so that reports which come meanwhile are kept."""
        self._broker.start()

    def start(self) -> None:
        """Returns at once; the broker and the kernels may come later."""
        self._turned_at = self._ticked_at = time.monotonic()
        self._broker.start()
        # A failure here shows in the first plan, which loads the kernels too.
        self._workers.submit(Work("plan", lambda _: warm_up(site=self._site), lambda _: None))
        self._thread.start()

    def stop(self) -> None:
        """Saves the state, marks the site offline, and returns when all is done."""
        self._stopping = True
        if self._thread.is_alive():
            self._thread.join(self._timing.stalled)
        else:
            self._broker.stop(None)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the gateway has stopped."""
        return self._stopped.wait(timeout)

    @property
    def turning(self) -> bool:
        """False once only a restart would help. A broker that is away is no such case."""
        return self._stall() is None

    def _stall(self) -> str | None:
        if not self._thread.is_alive():
            return "not running"
        if time.monotonic() - min(self._turned_at, self._ticked_at) >= self._timing.stalled:
            return "the gateway's loop is stalled"
        if not self._broker.turning:
            return "the thread that connects to the broker is stalled"
        return "the solver is stalled" if self._workers.longest_run > self._hung_after else None

    def health(self) -> Health:
        gateway = self._gateway
        if stall := self._stall():
            return Health(False, stall)
        if not gateway.connected:
            return Health(False, self._broker.fault or "connecting to the broker")
        if gateway.topics.all_reports in self._broker.refused:
            return Health(False, "the broker refuses the subscription to the nodes' reports")
        if time.monotonic() - gateway.echoed_at > self._timing.takeover:
            if gateway.role == "starting" and time.monotonic() < gateway.echo_due:
                return Health(False, gateway.inactivity)
            return Health(False, "the broker does not pass on the gateway's messages")
        return Health(True, "serving" if gateway.role == "active" else gateway.inactivity)

    def snapshot(self) -> Snapshot:
        """At most a moment old. However many ask, building them takes a tenth of the loop's time at most."""
        with self._lock:
            if self._snapshot_taken.is_set() and time.monotonic() >= self._snapshot_stale_at and self.turning:
                self._snapshot_taken.clear()
                self._calls.put(self._take_snapshot)
        self._snapshot_taken.wait(0.5)
        return self._snapshot

    def submit(self, verb: str, arguments: Mapping[str, Any]) -> Future[Response]:
        """Carry out an operation. `arguments` may hold an `id`. A failure is a Response too."""
        future: Future[Response] = Future()
        with self._lock:
            if self._stopping or not self._thread.is_alive() or len(self._open) >= _MAX_OPEN_REQUESTS:
                future.set_result(_unavailable("the gateway is not running, or is too busy"))
                return future
            self._open.add(future)

        def call() -> None:
            self._gateway.request(verb, arguments, lambda response: self._answers.append((future, response)))

        self._calls.put(call)
        return future

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._guarded(self._turn)
            self._guarded(lambda: self._save(last=True))
        finally:
            self._stopping = True
            self._broker.stop(self._will if self._gateway.role == "active" else None)
            self._workers.stop()
            with self._lock:
                self._answers += [(future, _unavailable("the gateway has stopped")) for future in self._open]
            self._deliver_answers()
            self._stopped.set()

    def _guarded(self, call: Callable[[], None]) -> None:
        """An unattended gateway must outlive a fault of its own."""
        try:
            call()
        except Exception:
            if self._tracebacks.take(time.monotonic()):
                _log.exception("an unexpected error; the gateway carries on")

    def _read_clock(self) -> None:
        self._clock.now, self._clock.wall = time.monotonic(), time.time()

    def _turn(self) -> None:
        gateway, clock = self._gateway, self._clock
        call = None
        with contextlib.suppress(queue.Empty):
            call = self._calls.get(timeout=0 if self._broker.inbox else _POLL)
        self._read_clock()
        if clock.now >= self._tick_at:  # first, so that a process that was frozen notices before it acts
            self._tick_at = clock.now + self._timing.tick
            self._guarded(self._tick)
        if call is not None:
            self._guarded(call)
        self._read_messages()
        self._save()
        outbox = gateway.take()
        self._broker.set_will(None if gateway.role == "standby" else self._will)
        for work in outbox.work:
            self._workers.submit(work)
        admitted = self._packets.admit(outbox.publications)
        self._broker.publish([fitting for message in admitted for fitting in self._fitted(message)])
        self._deliver_answers()
        self._turned_at = clock.now

    def _tick(self) -> None:
        gateway = self._gateway
        gateway.tick()
        self._ticked_at = self._clock.now  # a tick that always fails sends no target, so it is a stall
        gateway.journal.count("dropped", self._broker.dropped - gateway.journal.counters["dropped"])
        self._warnings.check_access(self._broker.refused)
        self._warnings.check_clock(self._clock.now)
        self._warnings.check_compiling()
        self._certificates.tick(self._clock.now, self._clock.wall)
        self._warnings.check_certificates(self._certificates.expiries, self._clock.wall)
        if self._packets.found is None:
            self._warnings.packet_limit(None)

    def _fitted(self, message: Outgoing) -> list[Outgoing]:
        limit = self._packets.limit
        if packet_size(message.topic, message.payload) <= limit:
            return [message]
        if limit == self._packets.found:
            self._warnings.packet_limit(self._packets.found)
        return self._gateway.shortened(message, int(limit) - packet_size(message.topic, b""))

    def _read_messages(self) -> None:
        gateway, until = self._gateway, time.monotonic() + self._timing.tick / 2
        while time.monotonic() < until and (arrival := self._broker.inbox.take()):
            if isinstance(arrival, Incoming):
                topic, payload, retained = arrival
                self._guarded(functools.partial(gateway.receive, topic, payload, retained=retained))
            elif arrival == "up":
                self._packets.reconnected(self._broker.unacknowledged)
                self._certificates.check_soon()
                gateway.connect()
            else:
                self._snapshot_stale_at = -math.inf  # it must not say online once health does not
                gateway.disconnect()

    def _save(self, *, last: bool = False) -> None:
        gateway, now, failing = self._gateway, self._clock.now, self._retry_save_at is not None
        retry = last or (self._retry_save_at is not None and now >= self._retry_save_at)
        records = gateway.take_records(whole=retry and failing, at_once=last)
        if records is None or self._store is None or (failing and not records.stand_alone):
            return
        try:
            self._store.save(records)
        except Exception as error:  # whatever it was, the records that it took are still owed
            gateway.journal.count("store_errors")
            self._retry_save_at = now + self._timing.save_retry
            warning = (
                f"cannot save the state to {self._store.path}: {getattr(error, 'strerror', None) or error}"
            )
            gateway.warn("store", warning)
            if not failing:
                gateway.journal.notice(f"{warning}; the gateway carries on from memory", logging.ERROR)
        else:
            gateway.journal.count("store_writes")
            self._retry_save_at = None
            if failing:
                gateway.warn("store", None)
                gateway.journal.notice("the state is being saved again", logging.INFO)

    def _deliver_answers(self) -> None:
        """After saving, so that an edit which was answered survives a crash."""
        answers, self._answers = self._answers, []
        for future, response in answers:
            self._snapshot_stale_at = -math.inf  # whoever asked will look for the effect
            with self._lock:
                self._open.discard(future)
            with contextlib.suppress(InvalidStateError):  # cancelled by whoever asked
                future.set_result(response)

    def _take_snapshot(self) -> None:
        started = time.monotonic()
        try:
            expiry = min((each.time for each in self._certificates.expiries), default=None)
            self._snapshot = dataclasses.replace(self._gateway.snapshot(), certificate_expiry=expiry)
        finally:
            now = time.monotonic()
            self._snapshot_stale_at = now + max(_SNAPSHOT_AGE, _SNAPSHOT_REST_FACTOR * (now - started))
            self._snapshot_taken.set()


def _unavailable(reason: str) -> Response:
    return failure(None, RefusalError("unavailable", reason))
