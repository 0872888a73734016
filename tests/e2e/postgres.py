"""A real PostgreSQL server on a free loopback port, with its data in a temporary folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.e2e.servers import free_port

USER = "hemcast"


def postgres_programs():
    """The folder of initdb, which Debian keeps off the PATH. None if PostgreSQL is not installed."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


@contextmanager
def serve_postgres(password, sql=""):
    """Gives the port, after running the statements."""
    programs, port = postgres_programs(), free_port()
    account = {"user": "nobody", "extra_groups": []} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if account:
            shutil.chown(folder, "nobody")

        def run(program, *arguments, **more):
            environment = {"PGDATA": f"{folder}/data", "PGPASSWORD": password, "LC_ALL": "C"}
            command = [programs / program, *arguments]
            subprocess.run(
                command, env=environment, cwd=folder, check=True, stdout=subprocess.DEVNULL, **account, **more
            )

        run("initdb", "--username", USER, "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync")
        run("pg_ctl", "start", "--log", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -c fsync=off")
        try:
            run("psql", f"postgresql://{USER}@127.0.0.1:{port}/postgres", "-v", "ON_ERROR_STOP=1", input=sql.encode())
            yield port
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
