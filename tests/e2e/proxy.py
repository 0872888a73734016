"""A loopback proxy that stands before one of the tests' own servers, and fails the requests that it is told to."""

import http.client
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

_UNAVAILABLE = (503, "ServiceUnavailable", "Try again.")


class FaultyProxy(ThreadingHTTPServer):
    """`before` and `after` take a method and a path. If either returns True, the client is answered `refusal`.

    `rewrite` takes a request's headers, and gives those to send on.
    """

    daemon_threads = True

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Forward)
        self.upstream = urlsplit(upstream).port
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.refused = 0
        self.heal()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def heal(self):
        self.before = self.after = lambda method, path: False
        self.rewrite = lambda headers: headers
        self.refusal = _UNAVAILABLE

    def handle_error(self, request, client_address):
        """A client that was killed mid-request is no error here."""

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def first(count, method, ending):
    """A rule that holds for the first few such requests."""
    left = [count]

    def rule(asked, path):
        if asked == method and path.endswith(ending) and left[0] > 0:
            left[0] -= 1
            return True
        return False

    return rule


def ignoring_conditions(headers):
    return {name: value for name, value in headers.items() if not name.lower().startswith("if-")}


class _Forward(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def forward(self):
        body = self._body()
        if self.server.before(self.command, self.path):
            return self._refuse()
        dropped = ("expect", "transfer-encoding", "content-length")
        headers = {name: value for name, value in self.headers.items() if name.lower() not in dropped}
        connection = http.client.HTTPConnection("127.0.0.1", self.server.upstream, timeout=120)
        connection.request(self.command, self.path, body, self.server.rewrite(headers))
        answer = connection.getresponse()
        content = answer.read()
        connection.close()
        if self.server.after(self.command, self.path):
            return self._refuse()
        return self._answer(answer.status, dict(answer.getheaders()), content)

    do_GET = do_PUT = do_POST = do_HEAD = do_DELETE = do_PATCH = forward

    def _body(self):
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def _refuse(self):
        self.server.refused += 1
        status, code, message = self.server.refusal
        self._answer(status, {}, f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode())

    def _answer(self, status, headers, content):
        headers = {name.lower(): value for name, value in headers.items()}
        if self.command != "HEAD" or "content-length" not in headers:
            headers["content-length"] = len(content)
        with suppress(OSError):
            self.send_response_only(status)
            for name in set(headers) - {"transfer-encoding", "connection"}:
                self.send_header(name, str(headers[name]))
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else content)

    def log_message(self, *_):
        pass
