"""What only Python can get wrong. The tests that both clients pass are in impl/cmd/assent."""

from __future__ import annotations

import contextlib
import json
import math
import threading
import time
import unittest
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import assent_client
from assent_client import Client


class ClientTest(unittest.TestCase):
    """Each test has a server that takes everything."""

    def setUp(self) -> None:
        events: list[dict[str, object]] = []

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self) -> None:
                events.extend(map(json.loads, self.rfile.read(int(self.headers["Content-Length"])).splitlines()))
                self.send_response_only(204)
                self.end_headers()

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        self.events, self.client = events, Client(f"127.0.0.1:{server.server_port}", first_run=True)
        self.addCleanup(self.client.close, 90)

    def test_text_and_buffers_are_bytes_and_are_copied(self) -> None:
        buffer = bytearray("é".encode())
        for value in ("é", buffer, memoryview(buffer)):
            self.client.propose(value)
        buffer[0] = 0
        self.client.flush(90)
        self.assertEqual(self.events, [{"op": "propose", "value_b64": "w6k="}] * 3)

    def test_a_malformed_fact_is_a_loss_and_raises_nothing(self) -> None:
        with self.assertLogs("assent"):
            self.client.propose("\ud800")
            self.client.observe(1, {"x": math.nan})
            self.client.observe(2, {"x": object()})
            self.client.observe(3, {"x": "x" * (16 << 20)})
            self.client.lead(1)
            self.client.close(90)
            self.client._sender.join(90)
        self.assertEqual(self.events, [{"op": "lost"}, {"op": "lead", "term": 1}])
        self.assertEqual(self.client.stats().dropped, 4)

    def test_each_thread_keeps_its_order(self) -> None:
        def report(name: str) -> None:
            for slot in range(2000):
                self.client.log(name).resume(slot)

        threads = [threading.Thread(target=report, args=(name,)) for name in "abcd"]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        self.client.flush(90)
        for name in "abcd":
            self.assertEqual([event["slot"] for event in self.events if event["log"] == name], list(range(2000)))

    def test_a_clock_that_is_set_back_widens_operations_until_it_has_caught_up(self) -> None:
        hour, before = 3600 * 10**9, time.time_ns()
        with mock.patch("time.time_ns", return_value=before - hour):
            self.client.read(1, before - hour - 5, before - hour)
            self.client.read(2, before + hour - 5, before + hour)
        self.client.flush(90)
        self.assertEqual([event["start"] for event in self.events], [before - hour - 5, before + hour - 5])
        self.assertGreater(int(str(self.events[0]["end"])), before - 10**9)
        self.assertEqual(self.events[1]["end"], before + hour)

    def test_too_many_logs_are_forgotten_as_lost(self) -> None:
        with mock.patch.object(assent_client, "_MAX_LOGS", 2), self.client._queue._changed:
            for name in "abc":
                self.client.log(name).lost()
        self.client.flush(90)
        self.client.log("a").lead(1)
        self.client.flush(90)
        self.assertEqual(
            [(event["op"], event["log"]) for event in self.events], [("lost", "c"), ("lost", "a"), ("lead", "a")]
        )

    def test_bad_settings_are_refused(self) -> None:
        for address in ("", "host", "host:", "host:x", "ftp://host:1", "http://host.invalid:1", "https://host:1/x"):
            with self.subTest(address), self.assertRaises(ValueError), contextlib.closing(Client(address)):
                pass
        self.assertRaises(ValueError, Client, token="a\r\nb")
        self.assertRaises(ValueError, Client, max_facts=0)
        self.assertRaises(ValueError, self.client.log, "é" * 129)
        self.assertRaises(ValueError, self.client.log, "\ud800")
