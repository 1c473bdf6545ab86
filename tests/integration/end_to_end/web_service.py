"""web_service.py KIND PORT [SLOWING]: a server with a fixed number of threads.

/0.25 takes that many seconds. With SLOWING, a file with a slowing.Slowing as JSON, it does so only
while it is alone.

KIND says what /metrics shows:
  whole    a counter, and a histogram whose clock starts when a request is accepted
  handler  the same, but the clock starts when a thread takes the request, so no wait shows
  model    the metrics of vLLM that the model server's recipe uses. Like a stream, a reply
           begins when its request has stopped waiting.

It takes two seconds to start. SIGTERM kills it on the spot, so only a proper drain loses nothing.
"""

import contextlib
import json
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from slowing import SleepingServer, Slowing

KIND, PORT = sys.argv[1], int(sys.argv[2])
SLOWING = Slowing(*json.loads(Path(sys.argv[3]).read_text())) if sys.argv[3:] else None
HEAD = b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n"
ANSWER = b"done"
work = SleepingServer(SLOWING).work if SLOWING else time.sleep
registry = CollectorRegistry()


class WebMetrics:
    threads = 8

    def __init__(self):
        self.requests = Counter("http_requests", "", ["code"], registry=registry)
        self.durations = Histogram("http_request_duration_seconds", "", ["method"],
                                   buckets=[0.05, 0.1, 0.2, 0.3, 0.5, 1, 2.5], registry=registry)

    def accept(self):
        pass

    def serve(self, accepted, seconds):
        began = accepted if KIND == "whole" else time.monotonic()
        work(seconds)
        self.durations.labels("GET").observe(time.monotonic() - began)
        self.requests.labels("200").inc()


class ModelMetrics:
    threads = 16

    def __init__(self):
        def metric(kind, name, **keys):
            return kind(f"vllm:{name}", "", ["model_name"], registry=registry, **keys).labels("m")

        self.waiting = metric(Gauge, "num_requests_waiting")
        self.running = metric(Gauge, "num_requests_running")
        self.successes = metric(Counter, "request_success")
        bounds = [0.3, 0.5, 0.8, 1, 1.5, 2, 2.5, 5, 10, 15, 20, 30, 40, 50, 60]
        self.waits = metric(Histogram, "request_queue_time_seconds", buckets=bounds)

    def accept(self):
        self.waiting.inc()

    def serve(self, accepted, seconds):
        wait = time.monotonic() - accepted
        self.waiting.dec()
        with self.running.track_inprogress():
            work(seconds)
        self.waits.observe(wait)
        self.successes.inc()


def reply(client, body):
    with client:
        client.sendall(HEAD % len(body) + body)


def serve(client, accepted, seconds):
    if KIND != "model":
        metrics.serve(accepted, seconds)
        return reply(client, ANSWER)
    with client:
        with contextlib.suppress(OSError):  # The gauges must move even if the client has gone.
            client.sendall(HEAD % len(ANSWER))
        metrics.serve(accepted, seconds)
        client.sendall(ANSWER)


time.sleep(2)
metrics = ModelMetrics() if KIND == "model" else WebMetrics()
threads = ThreadPoolExecutor(SLOWING.slots if SLOWING else metrics.threads)
listener = socket.create_server(("127.0.0.1", PORT), backlog=1024)
while True:
    connection = listener.accept()[0]
    now = time.monotonic()
    try:
        path = connection.recv(4096).split()[1]
        if path in (b"/metrics", b"/health"):
            reply(connection, generate_latest(registry) if path == b"/metrics" else b"")
        else:
            metrics.accept()
            threads.submit(serve, connection, now, float(path[1:]))
    except (IndexError, OSError):  # The client has gone.
        connection.close()
