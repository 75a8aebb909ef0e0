import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.market_day.operator import Operator


@pytest.fixture
def operator(market, set_clock):
    return Operator(market, set_clock)


@pytest.fixture
def webhook():
    """A loopback server, with `url`, the `calls` that it got, and the `status` that it answers."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()
