"""A notification block whose messages arrive on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from prefect.blocks.notifications import CustomWebhookNotificationBlock


class Heard(list):
    """Each message's subject and body. While `down` is set, none is taken."""

    down = False


@contextmanager
def webhook(name):
    """Saves the block custom-webhook/NAME on the current Prefect server."""
    heard = Heard()

    class Listener(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if not heard.down:
                heard.append(message)
            self.send_response_only(503 if heard.down else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Listener) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        content = {"subject": "{{subject}}", "body": "{{body}}"}
        block = CustomWebhookNotificationBlock(
            name=name, url=f"http://127.0.0.1:{server.server_port}", json_data=content
        )
        block.save(name, overwrite=True)
        try:
            yield heard
        finally:
            server.shutdown()
