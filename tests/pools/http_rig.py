"""The web service's and the model server's recipes on loopback, behind HAProxy."""

import contextlib
import csv
import json
import random
import re
import socket
import subprocess
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from recipe_parts import (PROGRAMS, PYTHON, ROOT, Load, LocalServers, arrivals, free_ports,
                          wait_for_path)
from slowing import Slowing

# HAProxy takes as many, so that no request waits in the client.
MOST_CLIENTS = 2000
HAPROXY = """global
  stats socket {folder}/admin level admin
  maxconn {clients}
  nbthread 1
defaults
  mode http
  timeout connect 10s
  timeout client 120s
  timeout server 120s
frontend front
  bind 127.0.0.1:{port}
  default_backend {backend}
"""


class Reply(NamedTuple):
    status: int  # 0 if it was cut off.
    seconds: float
    first_byte_seconds: float


def recipes_backend(recipe: str) -> str:
    """The lines of haproxy.cfg that the recipe's page shows, up to the servers."""
    page = (ROOT / f"docs/recipes/{recipe}.md").read_text()
    backend: str = re.findall(r"^ +(backend .*?\n) +server ", page, re.MULTILINE | re.DOTALL)[0]
    return backend


class HttpRig:
    """`kind` is one of web_service.py's. With `slowing`, HAProxy queues what exceeds its slots."""

    MEAN_JOB_SECONDS = 0.12
    GAMMA_SHAPE = 8

    def __init__(self, folder: Path, kind: str, slowing: Slowing | None = None) -> None:
        self.is_model = kind == "model"
        self.recipe = "model-server" if self.is_model else "web-service"
        self.backend = "llm" if self.is_model else "web"  # The pool's name too.
        self.port, *ports = free_ports(13)
        names = [f"s{port}" for port in ports]
        command = f"PYTHONPATH={Path(__file__).parent} "
        command += f"{PYTHON} -B {PROGRAMS}/web_service.py {kind} {{number}}"
        if slowing:
            (folder / "slowing.json").write_text(json.dumps(slowing))
            command += " slowing.json"
        self.servers = LocalServers(folder, names, command)
        text = HAPROXY.format(folder=folder, port=self.port, clients=MOST_CLIENTS,
                              backend=self.backend)
        text += recipes_backend(self.recipe)
        limit = f" maxconn {slowing.slots}" if slowing else ""
        text += "".join(f"  server s{port} 127.0.0.1:{port} check{limit}\n" for port in ports)
        (folder / "haproxy.cfg").write_text(text)
        self.haproxy = subprocess.Popen(["haproxy", "-db", "-q", "-f", folder / "haproxy.cfg"])
        wait_for_path(folder / "admin")
        self.chance = random.Random(1)
        self.clients = ThreadPoolExecutor(MOST_CLIENTS)
        self.jobs: list[tuple[float, float]] = []  # When each was sent, and its seconds alone.
        self.requests: list[Future[Reply]] = []

    def config(self, **pool_keys: object) -> str:
        places = {"/run/haproxy/admin.sock": f"{self.servers.folder}/admin"}
        if self.is_model:
            places["{address}:8000"] = "127.0.0.1:{number}"
        return self.servers.example(self.recipe, places, **pool_keys)

    def healthy(self) -> int:
        """The servers that have passed HAProxy's check. An unchecked one is UP too."""
        with socket.socket(socket.AF_UNIX) as line:
            line.connect(str(self.servers.folder / "admin"))
            line.sendall(b"show stat\n")
            rows = list(csv.DictReader(line.makefile()))
        return sum((row["status"], row["check_status"]) == ("UP", "L7OK") for row in rows)

    def request(self, job_seconds: float, began: float) -> Reply:
        with socket.create_connection(("127.0.0.1", self.port), timeout=120) as connection:
            connection.sendall(f"GET /{job_seconds:.4f} HTTP/1.0\r\n\r\n".encode())
            text = connection.recv(4096)
            first_byte = time.monotonic()
            with contextlib.suppress(ConnectionResetError):
                while more := connection.recv(4096):
                    text += more
        status = int(text.split()[1]) if text else 0
        is_cut_off = status == 200 and not text.endswith(b"done")
        return Reply(0 if is_cut_off else status, time.monotonic() - began, first_byte - began)

    def submit(self, job_seconds: float) -> None:
        now = time.monotonic()
        self.jobs.append((now, job_seconds))
        self.requests.append(self.clients.submit(self.request, job_seconds, now))

    def send(self, load: Load, mean_seconds: float = MEAN_JOB_SECONDS) -> None:
        for _ in arrivals(load, self.chance):
            self.submit(self.chance.gammavariate(self.GAMMA_SHAPE, mean_seconds / self.GAMMA_SHAPE))

    def replies(self) -> list[Reply]:
        return [request.result() for request in self.requests]

    def end(self) -> None:
        self.haproxy.kill()
        self.haproxy.wait()
        self.servers.kill()
        self.clients.shutdown(cancel_futures=True)
