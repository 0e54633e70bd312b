"""An HTTP server on loopback, which stands for a webhook, a dead-man's switch or a token server."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        status = self.server.status
        if callable(status):
            status = status(self.path, body)
        if status == 200:
            self.server.taken.append((self.path, body))
        reply = json.dumps(self.server.reply).encode()
        self.send_response(status)
        self.send_header("Location", "/login")
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    do_GET = do_POST

    def log_message(self, *_):
        pass


@contextmanager
def web_sink(tls=None):
    """It answers with `status` and `reply`. `taken` has the path and body of each request that succeeded.

    `status` may be a function of the path and the body. A redirect leads to `/login`.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.status, server.reply, server.taken = 200, {}, []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
