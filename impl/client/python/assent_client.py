"""Reports a node's facts to the Assent sidecar beside it. docs/sidecar-clients.md is the manual.

Copy this one file into your project. It needs Python 3.9 and the standard library.

    with Client("127.0.0.1:7071") as client:
        client.propose(b"x=1")     # before the node submits it
        client.decide(1, b"x=1")   # when the node applies it
        client.wait(1, timeout=5)  # only if the answer must be certified

The reporting methods put the fact in a queue and return. They never wait for the sidecar,
and any thread may call them. One thread posts the queue in order, in batches, and tries
again while the sidecar is away. If a fact has to be dropped, the sidecar hears of that
before any later decision, so the gap raises no false alarm.

A node keeps three rules: it has one Client, it reports a proposal before it submits the
value, and it reports a reject only once.
"""

from __future__ import annotations

import base64
import contextlib
import enum
import hashlib
import http.client
import ipaddress
import itertools
import json
import logging
import math
import operator
import selectors
import socket
import ssl
import threading
import time
import urllib.parse
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import TypedDict, Union, cast

__all__ = ["Client", "InconclusiveError", "Log", "SidecarError", "Stats", "Status", "ViolationError"]

Value = Union[bytes, bytearray, memoryview, str]
"""A str stands for its bytes in UTF-8."""

_MAX_NAME = 256
# The sidecar's limit on a line, and the longest value that fits in one as base64.
_MAX_LINE = 16 << 20
_MAX_VALUE = (12 << 20) - (4 << 10)
# The limits on a batch, well within the sidecar's. A longer fact goes alone.
_MAX_BATCH_FACTS = 4096
_MAX_BATCH_BYTES = 1 << 20
_MAX_ANSWER_BYTES = 64 << 20
# How many names of logs are remembered.
_MAX_LOGS = 1 << 17
_LOGS_PATH = "/v1/logs"
_CONTENT_TYPES = {"POST": "application/x-ndjson", "PUT": "application/json"}

# In seconds. The pause after a failed request doubles from the first to the last.
_FIRST_PAUSE, _LAST_PAUSE = 0.01, 1.0
_LINGER = 0.002  # lets a batch gather, unless someone is waiting for it
_QUIET = 10.0  # between two warnings of one sort
_POLL = 10  # one request of a wait

_logger = logging.getLogger("assent")


class SidecarError(Exception):
    """The sidecar gave no answer, or not the one that was wanted."""


class ViolationError(SidecarError):
    """There is a violation at or below the slot."""


class InconclusiveError(SidecarError):
    """The slot will not be certified: it is acknowledged or expired, or its proposal may be lost."""


class Violation(TypedDict, total=False):
    """One broken promise."""

    kind: str
    log: str
    slot: int | None
    groups: list[list[str]]


class Coverage(TypedDict):
    """Who is present, and the next slot at which a state digest is wanted."""

    members: list[str]
    checkpoint: int | None


class Status(TypedDict):
    """The keys of a status that a node acts on. The dict has all those of docs/http.md."""

    verdict: str
    certified_through: int | None
    violations: list[Violation]
    reasons: list[str]
    coverage: Coverage


@dataclass
class Stats:
    """A client's work since it started."""

    queued: int = 0
    queued_bytes: int = 0
    sent: int = 0
    """The facts that the sidecar has taken."""
    dropped: int = 0
    """Those that did not fit, were malformed or refused, came after close, or were rejects that got no answer."""
    retries: int = 0
    """The requests that failed and were made again."""


class Log:
    """Reports the facts of one log. It comes from Client.log, and a Client is the default log itself.

    A fact that cannot be sent, such as one with a negative slot, raises nothing. It is dropped, counted and logged.
    """

    def __init__(self, sender: _Sender, name: str) -> None:
        self._sender, self._queue, self._name = sender, sender.queue, name

    def propose(self, value: Value) -> None:
        """Report that the node is about to submit a value."""
        self._put(_Kind.ESSENTIAL, "propose", {}, value=value)

    def decide(self, slot: int, value: Value, *, prev: int | None = None, internal: bool = False, tag: int = 0) -> None:
        """Report that the node has decided a slot.

        prev is the slot that it delivered just before, and claims that those in between are empty.
        internal marks an entry that the protocol made itself, and that needs no proposal. tag is whatever
        else the nodes must agree on, such as a Raft term.
        """
        numbers = {"slot": slot}
        if prev is not None and prev < slot:
            numbers["prev"] = prev
        elif prev is not None:
            self._queue.complain(f"prev {prev} is ignored, since it is not below slot {slot}")
        if tag:
            numbers["tag"] = tag
        self._put(_Kind.ESSENTIAL, "decide", numbers, value=value, more={"internal": True} if internal else None)

    def state(self, slot: int, digest: Value) -> None:
        """Report a digest, of any length, of the node's state just after a slot."""
        self._put(_Kind.ESSENTIAL, "state", {"slot": slot}, value=digest)

    def resume(self, slot: int) -> None:
        """Report that the node has loaded a snapshot, or restarted, with its state just after a slot."""
        self._put(_Kind.ESSENTIAL, "resume", {"slot": slot})

    def lead(self, term: int) -> None:
        """Report that the node has won a term."""
        self._put(_Kind.ESSENTIAL, "lead", {"term": term})

    def ack(self, slot: int, value: Value, start: int | None = None, end: int | None = None) -> None:
        """Report that a client was told that its write of a value is at a slot.

        The times are those of read. For a write that was tried before, start is that of the first attempt.
        """
        times = {} if start is None else {"start": start}
        if end is not None:
            times["end"] = self._sender.clock.widen(end)
            if start is not None and times["end"] < start:
                self._queue.complain(f"the times of an ack at slot {slot} are ignored, since it ends before it starts")
                times = {}
        self._put(_Kind.ESSENTIAL, "ack", {"slot": slot, **times}, value=value)

    def read(self, slot: int, start: int, end: int) -> None:
        """Report that a client got an answer, meant to be linearizable, from the state just after a slot.

        Take start before the request is served, and end once the answer is known, both from time.time_ns().
        """
        end = self._sender.clock.widen(end)
        if end < start:
            self._queue.discard(self._name, _Kind.SAMPLE, f"a read of slot {slot} ends before it starts")
        else:
            self._put(_Kind.SAMPLE, "read", {"slot": slot, "start": start, "end": end})

    def reject(self, value: Value) -> None:
        """Report that a client was told that one proposal of a value has definitely failed. Never for a time-out."""
        self._put(_Kind.COUNTED, "reject", {}, value=value)

    def observe(self, round_: int, variables: Mapping[str, object], *, per: str = "") -> None:
        """Report the node's variables in a round, for the sidecar's predicates. per names the rounds."""
        more: dict[str, object] = {"vars": dict(variables)}
        if per:
            more["per"] = per
        self._put(_Kind.SAMPLE, "observe", {"slot": round_}, more=more)

    def lost(self) -> None:
        """Report that the node has failed to report something. The client does so itself for what it drops."""
        self._queue.lose(self._name)

    def status(self) -> Status:
        """Ask the sidecar, once, what it knows of the log. For the default log that is the worst over all logs."""
        reply = self._sender.sidecar.ask_once("GET", self._path("status"), None, None)
        if reply.code != HTTPStatus.OK or "verdict" not in reply.fields:
            raise SidecarError(reply.failure)
        return cast("Status", reply.fields)

    def wait(self, slot: int, timeout: float | None = None, *, members: int | None = None) -> list[str]:
        """Flush, and return the members once all, or at least so many, have been compared at a slot.

        It raises ViolationError or InconclusiveError, or TimeoutError after so many seconds.
        While the sidecar or a member is away, it waits.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        # A fact that is still in the queue may take a certificate back.
        self._queue.flush(timeout)
        path = f"{self._path('wait')}?slot={slot}&timeout={_POLL}s" + ("" if members is None else f"&members={members}")
        sidecar, pause, failure = self._sender.sidecar, 0.0, "no time was left to ask"
        while (started := time.monotonic()) < deadline:
            reply = sidecar.ask_once("GET", path, None, min(deadline - started, _POLL + sidecar.timeout))
            failure, timed_out = reply.failure, reply.code == HTTPStatus.GATEWAY_TIMEOUT and reply.cause
            if reply.code == HTTPStatus.OK and reply.fields.get("members"):
                return cast("list[str]", reply.fields["members"])
            if reply.code == HTTPStatus.CONFLICT:
                raise ViolationError(failure)
            # A time-out that comes at once is the sidecar's word for never.
            if timed_out and time.monotonic() - started < _POLL / 2:
                raise InconclusiveError(failure)
            if not reply.may_pass():
                raise SidecarError(failure)
            pause = _next_pause(0 if timed_out else pause)
            if self._sender.stopping.wait(min(pause, deadline - time.monotonic())):
                raise SidecarError("the client is closed")
        raise TimeoutError(f"slot {slot} is not certified yet: {failure}")

    def set_members(self, members: Iterable[str], timeout: float | None = None) -> None:
        """Flush, and then tell the sidecar which of the roster have the log. It asks once, and is safe to repeat."""
        self._change("PUT", _to_json({"members": list(members)}).encode(), timeout)

    def retire(self, timeout: float | None = None) -> None:
        """Flush, and then tell the sidecar that the log has ended. It asks once; a violation raises ViolationError."""
        self._change("DELETE", None, timeout)

    def _change(self, method: str, body: bytes | None, timeout: float | None) -> None:
        if not self._name:
            raise ValueError("the default log always has the whole roster, and cannot be retired")
        # The change must not overtake the facts that were reported before it.
        self._queue.flush(timeout)
        reply = self._sender.sidecar.ask_once(method, _path_of_log(self._name), body, timeout)
        if reply.code == HTTPStatus.CONFLICT:
            raise ViolationError(reply.failure)
        if reply.code != HTTPStatus.NO_CONTENT:
            raise SidecarError(reply.failure)

    def _path(self, route: str) -> str:
        return f"{_path_of_log(self._name)}/{route}" if self._name else f"/v1/{route}"

    def _put(
        self,
        kind: _Kind,
        op: str,
        numbers: Mapping[str, int],
        *,
        value: Value | None = None,
        more: Mapping[str, object] | None = None,
    ) -> None:
        try:
            fields: dict[str, object] = {key: int(operator.index(number)) for key, number in numbers.items()}
            if value is not None:
                fields["value_b64"] = _encode(value)
            line = _event(op, self._name, {**fields, **(more or {})})
        except (TypeError, ValueError, RecursionError) as error:
            self._queue.discard(self._name, kind, f"a malformed {op}: {error}")
        else:
            self._queue.put(_Fact(line, self._name, kind, tagged="tag" in numbers))


class Client(Log):
    """The link from one node to its sidecar, which need not be running yet. Make it after any fork.

    address is the sidecar's --api: host:port, https://host:port or unix:PATH. Beyond loopback TLS is
    always used. tls has the authority of the sidecar's certificate, and the client's own if it needs one.
    token is the text in the sidecar's --api-token-file.

    first_run promises that the node has never proposed anything before. Without it, an earlier process may
    have died with proposals in its queue, so the client begins by reporting a loss. Never set it on a restart.

    max_facts and max_bytes bound the queue, and timeout is how many seconds the sidecar may take to answer.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:7071",
        *,
        token: str = "",
        tls: ssl.SSLContext | None = None,
        first_run: bool = False,
        max_facts: int = 1 << 18,
        max_bytes: int = 64 << 20,
        timeout: float = 30.0,
    ) -> None:
        if min(max_facts, max_bytes, timeout) <= 0:
            raise ValueError("max_facts, max_bytes and timeout must be above 0")
        sender = _Sender(_Sidecar(address, token, tls, timeout), _Queue(max_facts, max_bytes, _Losses(first_run)))
        super().__init__(sender, "")
        sender.start()

    def log(self, name: str) -> Log:
        """Give the log of a name, which is up to 256 bytes of UTF-8. The empty name is the default log."""
        if len(name.encode()) > _MAX_NAME:
            raise ValueError(f"the name of a log is up to {_MAX_NAME} bytes of UTF-8, and {name[:40]!r} is not")
        return Log(self._sender, name)

    def flush(self, timeout: float | None = None) -> None:
        """Return once the sidecar has every fact so far, or has been told that it is lost; or raise TimeoutError."""
        self._queue.flush(timeout)

    def close(self, timeout: float | None = 5.0) -> None:
        """Flush, and then stop the client, whether that succeeded or not. Later facts are dropped."""
        self._queue.close()
        try:
            self._queue.flush(timeout)
        finally:
            self._sender.stop()

    def stats(self) -> Stats:
        """Return the counts as they are now."""
        return self._queue.counts()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        # A sidecar that is away must not fail the node, or hide its own exception.
        try:
            self.close()
        except (TimeoutError, SidecarError) as error:
            _logger.warning("assent: not all was reported: %s", error)


def _encode(value: Value) -> str:
    """Give a value in base64. One that is too long goes by its digest, so that it is still compared."""
    data = value.encode() if isinstance(value, str) else memoryview(value).tobytes()
    if len(data) > _MAX_VALUE:
        data = b"sha256:" + hashlib.sha256(data).hexdigest().encode()
    return base64.b64encode(data).decode()


_to_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def _event(op: str, log: str, fields: Mapping[str, object]) -> bytes:
    line = _to_json({"op": op, "log": log, **fields} if log else {"op": op, **fields}) + "\n"
    if len(line) > _MAX_LINE:
        raise ValueError("it takes over 16 MiB")
    return line.encode()


def _path_of_log(name: str) -> str:
    """Escape dots too, since a name of dots alone would be read as a step in the path."""
    return f"{_LOGS_PATH}/" + urllib.parse.quote(name, safe="").replace(".", "%2E")


def _next_pause(last: float) -> float:
    return min(max(2 * last, _FIRST_PAUSE), _LAST_PAUSE)


class _Clock:
    """Keeps a wall clock that is set back from making operations look stale.

    If the clock goes from 10:05 back to 10:00, a write that ends at 10:01 seems to come before a read that
    started at 10:04. So until the clock has caught up, every end is reported as 10:05. A wider interval is safe.
    """

    # Tells a step of the wall clock from the jitter between two readings, in nanoseconds.
    _LEAST_STEP = 1_000_000

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._offset = time.time_ns() - time.monotonic_ns()
        self._floor = 0

    def widen(self, end: int) -> int:
        with self._lock:
            passed, now = time.monotonic_ns(), time.time_ns()
            if passed + self._offset - now > self._LEAST_STEP:
                self._floor = max(self._floor, passed + self._offset)
            self._offset = now - passed
            return max(end, self._floor)


class _Kind(enum.Enum):
    # May be sent twice. If it is dropped, the sidecar must be told.
    ESSENTIAL = enum.auto()
    # A reject. Sent twice, it would be held against the next proposal of its value.
    COUNTED = enum.auto()
    # A read or an observation, whose absence proves nothing false. It gets only
    # the first half of the queue, so that a flood of them costs no decision.
    SAMPLE = enum.auto()


class _Fact:
    __slots__ = ("kind", "line", "log", "tagged", "ticket")

    def __init__(self, line: bytes, log: str, kind: _Kind, *, tagged: bool) -> None:
        self.line, self.log, self.kind, self.tagged = line, log, kind, tagged
        # Numbers the facts and losses in the order in which they were reported.
        self.ticket = 0


@dataclass
class _Batch:
    """One request: some losses, each with the last ticket that it covers, and then the head of the queue."""

    losses: dict[str, int]
    facts: list[_Fact]
    # How many parts it could be split into. A fact cannot part from the loss before it.
    size: int

    def request(self) -> tuple[str, bytes]:
        """Give the route and the body. Only the route for many logs reads names and tags."""
        named = any(self.losses) or any(fact.log or fact.tagged for fact in self.facts)
        lines = [_event("lost", log, {}) for log in self.losses] + [fact.line for fact in self.facts]
        return _LOGS_PATH if named else "/v1/events", b"".join(lines)


class _Losses:
    """Knows which logs owe the sidecar a "lost" event.

    Invariant: if a fact of a log may have been dropped, in this process or an earlier one, and the sidecar has not
    taken a "lost" since, then the log is due or is not whole. No batch has a fact of such a log without a "lost".
    """

    def __init__(self, first_run: bool) -> None:
        # The losses to report as soon as can be. Each log has two tickets: the
        # sidecar has heard of its losses before the first, and the second is its latest loss.
        self.due: dict[str, tuple[int, int]] = {}
        # False for a log whose loss can wait for its next fact. One that is not listed is as first_run says.
        self._whole: dict[str, bool] = {}
        self._first_run = first_run

    def add(self, log: str, ticket: int) -> None:
        if log not in self.due and len(self.due) >= _MAX_LOGS:
            self.due.clear()
            self._forget()
        first, last = self.due.get(log, (ticket, ticket))
        self.due[log] = min(first, ticket), max(last, ticket)

    def before(self, fact: _Fact) -> int | None:
        """If a "lost" must come before a fact, give the ticket of the last loss that it covers."""
        if not self._whole.get(fact.log, self._first_run):
            self.add(fact.log, fact.ticket)
            self._mark(fact.log, whole=True)
        return self.due[fact.log][1] if fact.log in self.due else None

    def told(self, log: str, last: int, head: int) -> None:
        """Take note of a "lost" that has arrived. A fact that was dropped while it was on its way needs another.

        So does one with older facts still in the queue, whose head has a ticket: the
        sidecar allows for a loss only for --in-flight, and the backlog might use that up.
        """
        _, latest = self.due.pop(log, (0, 0))
        if latest > last or head < latest:
            self.due[log] = last + 1, latest

    def postpone(self, log: str) -> None:
        """Set aside a "lost" that the sidecar refuses, as it may for a log that it will not keep."""
        self.due.pop(log, None)
        self._mark(log, whole=False)

    def _mark(self, log: str, *, whole: bool) -> None:
        if len(self._whole) >= _MAX_LOGS:
            self._forget()
        self._whole[log] = whole

    def _forget(self) -> None:
        """Make room by taking every log to have lost something."""
        self._whole.clear()
        self._first_run = False


class _Queue:
    """All that a node's threads touch. Its lock is never held across a request or a log message.

    A fact stays in it until the sidecar has answered, so the limits cover the batch that is on its way.
    """

    def __init__(self, max_facts: int, max_bytes: int, losses: _Losses) -> None:
        self._max_facts, self._max_bytes, self._losses = max_facts, max_bytes, losses
        # One says that there is something to send, and the other that someone waits for it.
        self.wake, self.hurry = threading.Event(), threading.Event()
        self._changed = threading.Condition()
        self._facts: deque[_Fact] = deque()
        self._ticket = 0
        # 1 if the last batch of one part was for a fact, and 0 if it was for a loss.
        self._turn = 0
        self._stats = Stats()
        self._closed = self._stopped = False
        # The latest fault that has not been logged, and why the last request failed.
        self._complaint = self._trouble = ""

    def put(self, fact: _Fact) -> None:
        share = 2 if fact.kind is _Kind.SAMPLE else 1
        with self._changed:
            fact.ticket = self._ticket = self._ticket + 1
            size = self._stats.queued_bytes + len(fact.line)
            if self._closed:
                self._stats.dropped += 1
            elif len(self._facts) * share >= self._max_facts or size * share > self._max_bytes:
                self._drop(fact.log, fact.kind, fact.ticket, "a fact did not fit in the queue")
            else:
                self._facts.append(fact)
                self._stats.queued_bytes = size
        if not self.wake.is_set():
            self.wake.set()

    def lose(self, log: str) -> None:
        with self._changed:
            self._ticket += 1
            self._losses.add(log, self._ticket)
        self.wake.set()

    def discard(self, log: str, kind: _Kind, cause: str) -> None:
        with self._changed:
            self._ticket += 1
            self._drop(log, kind, self._ticket, cause)
        self.wake.set()

    def complain(self, cause: str) -> None:
        """Leave the logging to the sender, since a handler may block."""
        with self._changed:
            self._complaint = cause
        self.wake.set()

    def take_complaint(self) -> str:
        with self._changed:
            complaint, self._complaint = self._complaint, ""
            return complaint

    def next(self, limit: int) -> _Batch:
        """Give a batch of up to so many parts, and leave it in the queue."""
        with self._changed:
            # The losses of idle logs go along, but leave the facts half of the room. With room for one
            # part they take turns, so that whichever the sidecar refuses is soon sent alone and found out.
            if limit == 1:
                self._turn = 1 - self._turn
            due = itertools.islice(self._losses.due.items(), limit - min(len(self._facts), (limit + self._turn) // 2))
            losses = {log: last for log, (_, last) in due}
            batch, size = _Batch(losses, [], len(losses)), 0
            for fact in list(itertools.islice(self._facts, limit - batch.size)):
                size += len(fact.line)
                if size > _MAX_BATCH_BYTES and batch.facts:
                    break
                if (last := self._losses.before(fact)) is not None:
                    losses[fact.log] = last
                batch.facts.append(fact)
            batch.size += len(batch.facts)
            return batch

    def taken(self, batch: _Batch) -> None:
        """Remove a batch that the sidecar has."""
        with self._changed:
            self._stats.sent += len(batch.facts)
            self._replace(batch, [], "")
            for log, last in batch.losses.items():
                self._losses.told(log, last, self._head())

    def refused(self, batch: _Batch, cause: str) -> None:
        """Give up a batch of one part."""
        with self._changed:
            self._complaint = cause
            for fact in batch.facts:
                self._drop(fact.log, fact.kind, fact.ticket, cause)
            if not batch.facts:
                self._losses.postpone(next(iter(batch.losses)))
            self._replace(batch, [], "")

    def failed(self, batch: _Batch, cause: str, *, unsure: bool) -> None:
        """Keep a batch for the next try. If the sidecar may have taken it, its rejects are left out."""
        kept = [fact for fact in batch.facts if not unsure or fact.kind is not _Kind.COUNTED]
        with self._changed:
            self._stats.retries += 1
            if len(kept) < len(batch.facts):
                self._stats.dropped += len(batch.facts) - len(kept)
                self._complaint = "a reject is not sent again, since the sidecar may have taken it"
            self._replace(batch, kept, cause)

    def flush(self, timeout: float | None) -> None:
        with self._changed:
            ticket = self._ticket
            self.hurry.set()
            self._changed.wait_for(lambda: self._stopped or self._is_settled(ticket), timeout)
            if self._is_settled(ticket):
                return
            if self._stopped:
                raise SidecarError("the client is closed")
            raise TimeoutError(f"{len(self._facts)} facts wait for the sidecar: {self._trouble or 'no answer yet'}")

    def close(self, *, stopped: bool = False) -> None:
        with self._changed:
            self._closed, self._stopped = True, self._stopped or stopped
            self._changed.notify_all()

    def counts(self) -> Stats:
        with self._changed:
            return replace(self._stats, queued=len(self._facts))

    def _head(self) -> int:
        """Give the ticket of the oldest fact, or of the next to come."""
        return self._facts[0].ticket if self._facts else self._ticket + 1

    def _is_settled(self, ticket: int) -> bool:
        return self._head() > ticket and all(first > ticket for first, _ in self._losses.due.values())

    def _drop(self, log: str, kind: _Kind, ticket: int, cause: str) -> None:
        self._stats.dropped += 1
        self._complaint = cause
        if kind is not _Kind.SAMPLE:
            self._losses.add(log, ticket)

    def _replace(self, batch: _Batch, kept: list[_Fact], trouble: str) -> None:
        for _ in batch.facts:
            self._stats.queued_bytes -= len(self._facts.popleft().line)
        self._facts.extendleft(reversed(kept))
        self._stats.queued_bytes += sum(len(fact.line) for fact in kept)
        self._trouble = trouble
        self._changed.notify_all()


@dataclass
class _Reply:
    """What came of a request."""

    # 0 if there was no answer.
    code: int
    failure: str
    # The body, if it is a JSON object.
    fields: dict[str, object]
    # Whether the request may have left this process.
    connected: bool = True

    @property
    def cause(self) -> str:
        """The error in the body. Only the sidecar gives one, and a proxy does not."""
        return str(self.fields.get("error", ""))

    def blames_body(self, path: str) -> bool:
        """Say whether the same events would be refused again."""
        if self.code in (HTTPStatus.BAD_REQUEST, HTTPStatus.CONFLICT, HTTPStatus.GONE):
            return bool(self.cause)
        # A sidecar that knows only one log has no route for the others, which must not hold that one up.
        if self.code == HTTPStatus.NOT_FOUND:
            return path == _LOGS_PATH
        return self.code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE

    def may_be_taken(self) -> bool:
        """Say whether the sidecar may have the events of a request that failed."""
        return self.connected and not HTTPStatus.BAD_REQUEST <= self.code < HTTPStatus.INTERNAL_SERVER_ERROR

    def may_pass(self) -> bool:
        """Say whether a failure could be gone at the next try."""
        return self.code in (0, HTTPStatus.TOO_MANY_REQUESTS) or self.code >= HTTPStatus.INTERNAL_SERVER_ERROR


class _UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class _Sidecar:
    """Makes single requests. It uses no proxy, follows no redirect and repeats nothing."""

    def __init__(self, address: str, token: str, tls: ssl.SSLContext | None, timeout: float) -> None:
        self._address, self.timeout = address, timeout
        token = token.lstrip("\ufeff").strip()
        if not all(" " < character <= "~" for character in token):
            raise ValueError(f"the token for {address} must be ASCII, with no space in it")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._host, self._port, self._tls = "", 0, tls
        if address.startswith("unix:") or ("/" in address and "://" not in address):
            self._host = address.removeprefix("unix:").removeprefix("//")
        else:
            self._read_host_and_port()

    def _read_host_and_port(self) -> None:
        url = urllib.parse.urlsplit(self._address if "://" in self._address else f"//{self._address}")
        if url.scheme not in ("", "http", "https") or not url.hostname or not url.port or url.path not in ("", "/"):
            raise ValueError(f"{self._address!r} is not host:port, https://host:port or unix:PATH")
        self._host, self._port, loopback = url.hostname, url.port, url.hostname == "localhost"
        with contextlib.suppress(ValueError):
            loopback = ipaddress.ip_address(url.hostname).is_loopback
        if url.scheme == "http" and not loopback:
            raise ValueError(f"{url.netloc} is not on loopback, so it needs https")
        if url.scheme == "http":
            self._tls = None
        elif url.scheme == "https" or not loopback:
            self._tls = self._tls or ssl.create_default_context()

    def connection(self, timeout: float) -> http.client.HTTPConnection:
        if not self._port:
            return _UnixConnection(self._host, timeout)
        if self._tls:
            return http.client.HTTPSConnection(self._host, self._port, timeout=timeout, context=self._tls)
        return http.client.HTTPConnection(self._host, self._port, timeout=timeout)

    def ask_once(self, method: str, path: str, body: bytes | None, timeout: float | None) -> _Reply:
        with contextlib.closing(self.connection(timeout or self.timeout)) as connection:
            return self.ask(connection, method, path, body)

    def ask(self, connection: http.client.HTTPConnection, method: str, path: str, body: bytes | None) -> _Reply:
        connected = False
        try:
            self._connect(connection)
            connected = True
            headers = {**self._headers, "Content-Type": _CONTENT_TYPES[method]} if body else self._headers
            # The sidecar may refuse a body before it has read it all. Its answer then says why.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError, ssl.SSLEOFError):
                connection.request(method, path, body, headers)
            with connection.getresponse() as response:
                code, answer = response.status, response.read(_MAX_ANSWER_BYTES)
        except (OSError, ValueError, http.client.HTTPException) as error:
            connection.close()
            return _Reply(0, f"no answer from the sidecar at {self._address}: {error!r}", {}, connected)
        reply = _Reply(code, f"{self._address} answers {code}: {answer.strip()[:100]!r}", {})
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(fields := json.loads(answer), dict):
                reply.fields = fields
        if reply.cause:
            reply.failure = f"the sidecar at {self._address} answers {code}: {reply.cause}"
        return reply

    @staticmethod
    def _connect(connection: http.client.HTTPConnection) -> None:
        """Replace a connection that the sidecar has closed, since a failure on it would cost the batch's rejects."""
        if connection.sock is not None:
            with selectors.DefaultSelector() as selector:
                selector.register(connection.sock, selectors.EVENT_READ)
                if not selector.select(0):
                    return
            connection.close()
        connection.connect()


class _Sender(threading.Thread):
    """Posts the queue.

    It has one request under way at a time, since the sidecar relies on the order:
    a node's proposal, or its loss, comes before its own decision.
    """

    def __init__(self, sidecar: _Sidecar, queue: _Queue) -> None:
        super().__init__(name="assent", daemon=True)
        self.sidecar, self.queue, self.clock, self.stopping = sidecar, queue, _Clock(), threading.Event()
        self._connection = sidecar.connection(sidecar.timeout)
        # Halves when a batch is refused, and doubles when one is taken. That finds the fact at fault.
        self._limit = _MAX_BATCH_FACTS
        self._pause = 0.0
        # When each sort of warning was last logged.
        self._complained = self._warned = -math.inf

    def run(self) -> None:
        with contextlib.closing(self._connection):
            while not self.stopping.is_set():
                self.queue.wake.clear()
                if time.monotonic() - self._complained >= _QUIET:
                    self._complain()
                if (batch := self.queue.next(self._limit)).size:
                    self._send(batch)
                elif not self.stopping.is_set() and self.queue.wake.wait(_QUIET):
                    self._linger()

    def stop(self) -> None:
        self.stopping.set()
        self.queue.close(stopped=True)
        self.queue.wake.set()
        # This ends a request that is under way. The thread is not waited for, since it may be in a connect.
        if (sock := self._connection.sock) is not None:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(sock, socket.SHUT_RDWR)
        self._complain()

    def _send(self, batch: _Batch) -> None:
        path, body = batch.request()
        reply = self.sidecar.ask(self._connection, "POST", path, body)
        if reply.code == HTTPStatus.NO_CONTENT:
            self.queue.taken(batch)
            self._limit, self._pause = min(2 * self._limit, _MAX_BATCH_FACTS), 0.0
            if batch.size < self._limit // 2 and len(body) < _MAX_BATCH_BYTES // 2:
                self._linger()
        elif reply.blames_body(path) and batch.size > 1:
            self._limit = batch.size // 2
        elif reply.blames_body(path):
            self.queue.refused(batch, reply.failure)
        elif not self.stopping.is_set():
            self.queue.failed(batch, reply.failure, unsure=reply.may_be_taken())
            if reply.may_be_taken():
                # The batch may be too much for the time-out, or its refusal may have been cut off.
                self._limit = max(batch.size // 2, 1)
            if time.monotonic() - self._warned >= _QUIET:
                self._warned = time.monotonic()
                _logger.warning("assent: the sidecar takes no facts, so they wait: %s", reply.failure)
            self._pause = _next_pause(self._pause)
            self.stopping.wait(self._pause)

    def _linger(self) -> None:
        self.queue.hurry.wait(_LINGER)
        self.queue.hurry.clear()

    def _complain(self) -> None:
        if cause := self.queue.take_complaint():
            self._complained = time.monotonic()
            _logger.warning("assent: not all was reported: %s (%d dropped)", cause, self.queue.counts().dropped)
