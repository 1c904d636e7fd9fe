"""A loopback server that passes POSTs on to a pillan, and misbehaves as data centres do."""

import threading
from collections import deque
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from pillan.model.time import SECOND_NS, parse_time


class Relay(ThreadingHTTPServer):
    """Each of `faults` spoils one request for waveforms: None, "cut", or (status, headers, body).

    `refuses` may give a status for a request's path and lines. An answer ends after
    `most_bytes` and looks whole, as that of portable-fdsnws-dataselect may.
    """

    def __init__(self, client):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.client, self.url = client, f"http://127.0.0.1:{self.server_port}"
        self.faults, self.asked, self.keys = deque(), [], []
        self.refuses, self.most_bytes = lambda path, lines: None, None


def seconds_in(lines):
    return sum(parse_time(line[5]) - parse_time(line[4]) for line in lines) / SECOND_NS


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        relay, body = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        lines = [line.split() for line in body.decode().splitlines() if "=" not in line]
        relay.keys.append(key := self.headers.get("Authorization"))
        fault = None
        if "dataselect" in self.path:
            relay.asked.append(lines)
            fault = relay.faults.popleft() if relay.faults else None
        if status := relay.refuses(self.path, lines):
            fault = status, {}, b""
        if not isinstance(fault, tuple):
            headers = {"Authorization": key} if key else {}
            url = relay.client.root + self.path[1:]
            reply = relay.client.post(url, content=body, headers=headers)
        status, headers, content = (
            fault if isinstance(fault, tuple) else (reply.status_code, {}, reply.content)
        )
        if "dataselect" in self.path:
            content = content[: relay.most_bytes]
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    def log_message(self, *_):
        pass


@contextmanager
def relayed(client):
    with Relay(client) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
