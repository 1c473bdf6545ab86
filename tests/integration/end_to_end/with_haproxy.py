import contextlib
import csv
import http.client
import os
import random
import re
import signal
import socket
import subprocess
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pool_parts import free_port, pool, servers_in, wait_for_servers, wait_for_ticks
from running import ROOT, wait_for

ACTIVE = "dry_run = false"
MEAN_JOB_SECONDS = 0.2

HAPROXY = """global
  stats socket {folder}/admin level admin
  stats socket {folder}/user level user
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

    def __init__(self, folder, count, state):
        self.folder = folder
        ports = set()
        while len(ports) < count + 2:
            ports.add(free_port())
        self.port, self.metrics_port, *self.worker_ports = ports
        text = HAPROXY.format(**vars(self)) + "".join(
            f"  server w{port} 127.0.0.1:{port} maxconn 1 {state}\n" for port in self.worker_ports
        )
        (folder / "haproxy.cfg").write_text(text)
        self.names = [f"w{port}" for port in self.worker_ports]
        self.processes = []
        self.reload()

    def reload(self):
        """The old process finishes its requests."""
        old = ["-sf", str(self.processes[-1].pid)] if self.processes else []
        new = subprocess.Popen(["haproxy", "-db", "-q", "-f", self.folder / "haproxy.cfg", *old])
        self.processes.append(new)
        wait_for(lambda: f"Pid: {new.pid}\n" in self.tell("show info"), "HAProxy")

    def tell(self, command):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as line:
            line.connect(str(self.folder / "admin"))
            line.sendall(f"{command}\n".encode())
            return line.makefile().read()
        return ""

    def column(self, title):
        rows = csv.DictReader(self.tell("show stat web 4 -1").splitlines())
        return [row[title] for row in rows]

    def powered(self):
        return [name for name in self.names if (self.folder / f"{name}.pid").exists()]

    def queue(self):
        return {
            "kind": "scrape",
            "url": f"http://127.0.0.1:{self.metrics_port}/metrics?scope=backend",
            "jobs": 'haproxy_backend_current_sessions{proxy="web"}',
            "arrivals": 'haproxy_backend_sessions_total{proxy="web"}',
            "completions": 'haproxy_backend_http_responses_total{proxy="web"}',
        }

    def servers(self, socket="admin", backend="web", **keys):
        def script(text):
            return ["sh", "-c", f"cd {self.folder} || exit; {text}"]

        worker = f"/usr/bin/python3 -S {Path(__file__).with_name('worker.py')}"
        return {
            "kind": "command",
            "names": self.names,
            "start": script(f"{worker} {{number}} & echo $! >{{name}}.pid"),
            "stop": script("kill $(cat {name}.pid) && rm {name}.pid"),
            "status": script("test -e {name}.pid || exit 3"),
            "ready": {"tcp": "127.0.0.1:{number}"},
            "haproxy": {"socket": self.folder / socket, "backend": backend},
            "check_interval": "100ms",
            **keys,
        }

    def request(self, until):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request("GET", f"/{until}")
        status = connection.getresponse().status
        connection.close()
        return status

    def end(self):
        for process in self.processes:
            process.kill()
            process.wait()
        for file in self.folder.glob("*.pid"):
            os.kill(int(file.read_text()), signal.SIGKILL)


@pytest.fixture
def balancer(request, tmp_path_factory):
    running = Balancer(tmp_path_factory.mktemp("haproxy"), *getattr(request, "param", (3, "")))
    yield running
    running.end()


@pytest.fixture
def sized_pool(balancer):
    """A pool of one server, or of none while HAProxy shows no request."""
    return lambda size, **keys: pool(
        balancer.queue(), balancer.servers(**keys), min=size, max=1, policy="on-off"
    )


@pytest.mark.parametrize("balancer", [(12, "disabled")], indirect=True)
def test_follows_a_load_that_rises_and_falls_and_loses_no_request(balancer, start_daemon):
    settings = {"period": "250ms", "setup_time": "2s", "target_wait": "200ms"}
    daemon = start_daemon(pool(balancer.queue(), balancer.servers(), **settings), ACTIVE)
    wait_for_servers(daemon, on=1)
    chance, replies = random.Random(1), []

    def send_until(condition, rate, at_least):
        """Poisson requests, for some seconds and then until the condition holds."""
        start = next_look = due = time.monotonic()
        while True:
            due += chance.expovariate(rate)
            time.sleep(max(0, due - time.monotonic()))
            size = chance.expovariate(1 / MEAN_JOB_SECONDS)
            replies.append(clients.submit(balancer.request, f"{size:.3f}"))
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


@pytest.mark.parametrize("balancer", [(2, ""), (2, "disabled")], indirect=True)
def test_a_reload_of_haproxy_loses_no_state_and_no_request(balancer, sized_pool, start_daemon):
    daemon = start_daemon(sized_pool(1), ACTIVE)
    wait_for_servers(daemon, on=1)
    balancer.reload()
    wait_for(lambda: balancer.column("status") in (["no check", "DRAIN"], ["no check", "MAINT"]),
             "the states to be set again")

    with ThreadPoolExecutor() as clients:
        reply = clients.submit(balancer.request, balancer.folder / "end")
        try:
            wait_for(lambda: balancer.column("scur") == ["1", "0"], "the request to be served")
            balancer.reload()
            assert balancer.column("scur") == ["0", "0"]
            daemon.configure(sized_pool(0, hook_timeout="1min"), ACTIVE)
            daemon.process.send_signal(signal.SIGHUP)
            wait_for_servers(daemon, draining=1)
            wait_for_ticks(daemon, 30)
            assert balancer.powered() == balancer.names[:1]
        finally:
            (balancer.folder / "end").touch()
    assert reply.result() == 200
    wait_for_servers(daemon, off=2)
    wait_for(lambda: all(old.poll() == 0 for old in balancer.processes[:-1]), "old ones to end")


@pytest.mark.parametrize("keys, cause", [
    ({"socket": "user"}, "the socket's level is 'user'; add 'level admin'"),
    ({"socket": "none"}, "No such file"),
    ({"backend": "wbe"}, "it has no backend 'wbe'"),
])
def test_nothing_is_switched_through_an_unusable_socket(
    balancer, sized_pool, start_daemon, qscale, keys, cause
):
    daemon = start_daemon(sized_pool(1, **keys), ACTIVE)
    wait_for(lambda: cause in daemon.log(), "the warning")
    wait_for_ticks(daemon, 10)
    assert balancer.powered() == [] and daemon.log().count(cause) == 1
    assert cause in qscale("check", "--probe", daemon.config_file, status=1).stdout


def test_refused_requests_wake_a_pool_at_zero(balancer, start_daemon):
    settings = {"min": 0, "period": "250ms", "setup_time": "2s"}
    daemon = start_daemon(pool(balancer.queue(), balancer.servers(), **settings), ACTIVE)
    wait_for(lambda: balancer.column("status") == ["DRAIN"] * 3, "the servers to be drained")
    wait_for_ticks(daemon, 4)
    assert balancer.request(0) == 503
    wait_for(balancer.powered, "one refusal to start a server")
    wait_for(lambda: balancer.request(0) == 200, "a request to be served")


@pytest.mark.parametrize("mode", [ACTIVE, ""], ids=["active", "dry"])
def test_requests_that_wait_in_haproxy_count_as_jobs(balancer, start_daemon, mode):
    """The source is like a server's own page: it shows one request running, and no queue."""
    page = {"kind": "command", "command": ["printf", r"waiting_jobs 0\nrunning_jobs 1\n"]}
    config = pool({**page, "interval": "50ms"}, balancer.servers(), max=1)
    daemon = start_daemon(config, ACTIVE)
    wait_for_servers(daemon, on=1)
    if mode != ACTIVE:
        daemon.stop()
        daemon = start_daemon(config, mode)
    daemon.wait_for_metric("qscale_queue_jobs", 1)

    with ThreadPoolExecutor(5) as clients:
        replies = [clients.submit(balancer.request, balancer.folder / "end") for _ in range(5)]
        try:
            daemon.wait_for_metric("qscale_queue_jobs", 5)
        finally:
            (balancer.folder / "end").touch()
    assert [reply.result() for reply in replies] == [200] * 5
    daemon.wait_for_metric("qscale_queue_jobs", 1)


def test_a_dry_run_only_reads(balancer, sized_pool, start_daemon):
    daemon = start_daemon(sized_pool(1, names=[*balancer.names, "w1"]))
    wait_for(lambda: "has no server 'w1'" in daemon.log(), "the warning")
    wait_for_servers(daemon, off=3, unreachable=1)
    assert balancer.column("status") == ["no check"] * 3


@pytest.mark.parametrize("state", ["maint", "drain"])
def test_a_server_that_an_administrator_takes_out_is_left_alone(
    balancer, sized_pool, start_daemon, state
):
    daemon = start_daemon(sized_pool(1), ACTIVE)
    wait_for_servers(daemon, on=1)
    balancer.tell(f"set server web/{balancer.names[0]} state {state}")
    wait_for_servers(daemon, on=1, unreachable=1)
    assert balancer.column("status") == [state.upper(), "no check", "DRAIN"]
    assert balancer.powered() == balancer.names[:2]
    balancer.tell(f"set server web/{balancer.names[0]} state ready")
    wait_for_servers(daemon, on=1, off=2)


@pytest.mark.parametrize("balancer", [(2, "check inter 200ms")], indirect=True)
def test_a_server_that_haproxy_finds_down_is_replaced(balancer, sized_pool, start_daemon):
    daemon = start_daemon(sized_pool(1, poll_interval="200ms"), ACTIVE)
    wait_for(lambda: balancer.column("status")[0] == "UP" and servers_in(daemon, "on"), "a server")
    balancer.tell(f"disable health web/{balancer.names[0]}")
    balancer.tell(f"set server web/{balancer.names[0]} health down")
    wait_for(lambda: "is sick: HAProxy's health check fails" in daemon.log(), "the warning")
    wait_for(lambda: balancer.powered() == balancer.names[1:], "the replacement")


@pytest.mark.parametrize("socket, works", [("admin", True), ("user", False), ("none", False)])
def test_the_manuals_hooks_fail_when_they_are_refused(balancer, socket, works):
    lines = re.findall(r"^(?:join|drain) = .*$", (ROOT / "docs/pools.md").read_text(), re.MULTILINE)
    hooks = tomllib.loads("\n".join(lines))
    for hook, status in [("drain", "DRAIN"), ("join", "no check")]:
        command = [word.replace("/run/haproxy/admin.sock", str(balancer.folder / socket))
                   .replace("{name}", balancer.names[0]) for word in hooks[hook]]
        assert (subprocess.run(command).returncode == 0) == works
        assert balancer.column("status")[0] == (status if works else "no check")
