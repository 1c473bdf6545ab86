import http.client
import os
import random
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pool_parts import free_port, pool, servers_in, wait_for_servers
from running import wait_for

WORKERS = 12
MEAN_JOB_SECONDS = 0.2

HAPROXY = """global
  stats socket {folder}/admin level admin
  maxconn 1000
  nbthread 1
defaults
  mode http
  option http-server-close
  retries 0
  timeout connect 10s
  timeout client 120s
  timeout server 120s
  timeout queue 120s
frontend front
  bind 127.0.0.1:{port}
  default_backend web
frontend metrics
  bind 127.0.0.1:{metrics_port}
  http-request use-service prometheus-exporter
backend web
  balance first
"""


class Balancer:
    """HAProxy in front of workers, each named after its port."""

    def __init__(self, folder):
        self.folder = folder
        ports = set()
        while len(ports) < WORKERS + 2:
            ports.add(free_port())
        self.port, self.metrics_port, *self.worker_ports = ports
        text = HAPROXY.format(**vars(self)) + "".join(
            f"  server w{port} 127.0.0.1:{port} maxconn 1 disabled\n" for port in self.worker_ports
        )
        (folder / "haproxy.cfg").write_text(text)
        self.process = subprocess.Popen(["haproxy", "-db", "-f", folder / "haproxy.cfg"])

    def queue(self):
        return {
            "kind": "scrape",
            "url": f"http://127.0.0.1:{self.metrics_port}/metrics?scope=backend",
            "jobs": 'haproxy_backend_current_sessions{proxy="web"}',
            "arrivals": 'haproxy_backend_sessions_total{proxy="web"}',
            "completions": 'haproxy_backend_http_responses_total{proxy="web"}',
        }

    def servers(self):
        def script(text):
            return ["sh", "-c", f"cd {self.folder} || exit; {text}"]

        def tell(command):
            return f"echo '{command}' | socat - ./admin"

        worker = f"/usr/bin/python3 -S {Path(__file__).with_name('worker.py')}"
        return {
            "kind": "command",
            "names": [f"w{port}" for port in self.worker_ports],
            "start": script(f"{worker} {{number}} & echo $! >{{name}}.pid"),
            "stop": script("kill $(cat {name}.pid) && rm {name}.pid"),
            "status": script("test -e {name}.pid || exit 3"),
            "ready": {"tcp": "127.0.0.1:{number}"},
            "join": script(tell("set server web/{name} state ready")),
            "drain": script(tell("set server web/{name} state drain")),
            "jobs": script(tell("show stat") + " | grep ^web,{name}, | cut -d, -f5"),
            "check_interval": "100ms",
        }

    def request(self, seconds):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request("GET", f"/{seconds:.3f}")
        status = connection.getresponse().status
        connection.close()
        return status

    def end(self):
        self.process.kill()
        self.process.wait()
        for file in self.folder.glob("*.pid"):
            os.kill(int(file.read_text()), signal.SIGKILL)


@pytest.fixture
def balancer(tmp_path_factory):
    running = Balancer(tmp_path_factory.mktemp("haproxy"))
    try:
        wait_for((running.folder / "admin").exists, "HAProxy")
        yield running
    finally:
        running.end()


def test_follows_a_load_that_rises_and_falls_and_loses_no_request(balancer, start_daemon):
    settings = {"period": "250ms", "setup_time": "2s", "target_wait": "200ms"}
    daemon = start_daemon(pool(balancer.queue(), balancer.servers(), **settings), "dry_run = false")
    wait_for_servers(daemon, on=1)
    chance, replies = random.Random(1), []

    def send_until(condition, rate, at_least):
        """Poisson requests, for some seconds and then until the condition holds."""
        start = next_look = due = time.monotonic()
        while True:
            due += chance.expovariate(rate)
            time.sleep(max(0, due - time.monotonic()))
            size = chance.expovariate(1 / MEAN_JOB_SECONDS)
            replies.append(clients.submit(balancer.request, size))
            if due > max(start + at_least, next_look):
                next_look = due + 0.5
                if condition():
                    return
                assert due < start + 150, daemon.log()

    with ThreadPoolExecutor(400) as clients:
        send_until(lambda: servers_in(daemon, "on") <= 4, rate=3, at_least=5)
        send_until(lambda: servers_in(daemon, "on") >= 7, rate=30, at_least=10)
        send_until(lambda: daemon.metric("qscale_observed_servers") <= 4, rate=5, at_least=5)

    assert [reply.result() for reply in replies] == [200] * len(replies)
    assert daemon.metric("qscale_setup_seconds") >= 2
    assert daemon.metric("qscale_errors_total", part="actuator") == 0
    assert daemon.stop() == 0
