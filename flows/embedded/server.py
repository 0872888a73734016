"""The embedded server's process. It prints its port, and serves until its input says `stop` or closes."""

import gc
import http.client
import os
import socket
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path


def serve(folder: Path) -> None:
    os.environ["PREFECT_HOME"] = str(folder)
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    stop = threading.Event()
    threading.Thread(target=lambda: stop.set() if sys.stdin.readline() else os._exit(1), daemon=True).start()

    gc.disable()  # start-up makes millions of objects and frees almost none
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def main_loop(self) -> None:
            gc.freeze()
            gc.enable()
            threading.Thread(target=_warm_up, args=[listener.getsockname()[1]], daemon=True).start()
            await super().main_loop()

        async def on_tick(self, counter: int) -> bool:
            return await super().on_tick(counter) or stop.is_set()

    config = uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on", timeout_graceful_shutdown=5)
    Server(config).run([listener])
    os._exit(0)  # the writes are done, and tearing down the interpreter takes a second


def _warm_up(port: int) -> None:
    """The server builds its routes and its queries on first use. Let it do so while the run is still importing."""
    for method, route in (("GET", "admin/version"), ("POST", "flow_runs/count")):
        with (
            suppress(OSError, http.client.HTTPException),
            closing(http.client.HTTPConnection("127.0.0.1", port)) as api,
        ):
            api.request(method, f"/api/{route}")
            api.getresponse()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
