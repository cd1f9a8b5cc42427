"""A node that makes the calls which it reads. client_node_test.go has the forms, and its twin in Go."""

from __future__ import annotations

import base64
import json
import ssl
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from assent_client import Client, InconclusiveError, Log, SidecarError, ViolationError


@dataclass
class Call:
    """One line of the input."""

    do: str
    slot: int
    log: str | None = None
    value: str = ""
    zeros: int = 0
    prev: int | None = None
    internal: bool = False
    tag: int = 0
    start: int | None = None
    end: int | None = None
    vars: dict[str, object] = field(default_factory=dict)
    per: str = ""
    members: int | None = None
    names: list[str] = field(default_factory=list)
    timeout: int = 0


def connect(text: str) -> Client:
    """Make a client from the settings."""
    settings, tls = json.loads(text), None
    if "CA" in settings:
        tls = ssl.create_default_context(cafile=settings["CA"])
        if "Cert" in settings:
            tls.load_cert_chain(settings["Cert"], settings["Key"])
    return Client(
        settings["Address"],
        token=settings["Token"],
        tls=tls,
        first_run=settings["FirstRun"],
        max_facts=settings.get("MaxFacts", 1 << 18),
        max_bytes=settings.get("MaxBytes", 64 << 20),
        timeout=settings.get("Timeout", 30e9) / 1e9,
    )


def report(log: Log, call: Call) -> bool:
    """Make a call if it is a fact, and say whether it was."""
    value = base64.b64decode(call.value) + bytes(call.zeros)
    facts: dict[str, Callable[[], None]] = {
        "propose": lambda: log.propose(value),
        "decide": lambda: log.decide(call.slot, value, prev=call.prev, internal=call.internal, tag=call.tag),
        "state": lambda: log.state(call.slot, value),
        "resume": lambda: log.resume(call.slot),
        "lead": lambda: log.lead(call.slot),
        "ack": lambda: log.ack(call.slot, value, call.start, call.end),
        "read": lambda: log.read(call.slot, call.start or 0, call.end or 0),
        "reject": lambda: log.reject(value),
        "observe": lambda: log.observe(call.slot, call.vars, per=call.per),
        "lost": log.lost,
    }
    facts.get(call.do, lambda: None)()
    return call.do in facts


def ask(client: Client, log: Log, call: Call) -> dict[str, object]:
    """Make any other call, and give its outcome."""
    outcome: dict[str, object] = {}
    timeout = call.timeout / 1e9
    try:
        if call.do == "flush":
            client.flush(timeout)
        elif call.do == "close":
            client.close(timeout)
        elif call.do == "wait":
            outcome["Members"] = log.wait(call.slot, timeout, members=call.members)
        elif call.do == "members":
            log.set_members(call.names, timeout)
        elif call.do == "retire":
            log.retire(timeout)
        elif call.do == "status":
            outcome["Status"] = log.status()
    except (SidecarError, TimeoutError, ValueError) as error:
        names = {ViolationError: "violation", InconclusiveError: "inconclusive", TimeoutError: "timeout"}
        outcome = {"Failure": names.get(type(error), "other"), "Message": str(error)}
    outcome["Stats"] = {name.replace("_", ""): count for name, count in vars(client.stats()).items()}
    return outcome


def main() -> None:
    """Run until the input ends."""
    client = connect(sys.argv[1])
    for line in sys.stdin.buffer:
        call = Call(**{key.lower(): value for key, value in json.loads(line).items()})
        log = client if call.log is None else client.log(call.log)
        if not report(log, call):
            print(json.dumps(ask(client, log, call)), flush=True)


main()
