"""The recipes for queue workers and a web service, live, with real Redis, Celery and HAProxy.

usage: bench_services_live.py [RUN...]   The recordings are left in build/bench.
"""

import contextlib
import functools
import heapq
import itertools
import math
import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import mean

from harness import ROOT, print_table, verdict
from live_recipes import course, sampled, start_daemon

sys.path.insert(0, str(ROOT / "tests/pools"))
from celery_rig import CeleryRig  # noqa: E402
from http_rig import HttpRig  # noqa: E402
from recipe_parts import load_through  # noqa: E402

# Seconds and jobs a second, joined by straight lines.
CELERY_LOAD = [(0, 4), (30, 4), (60, 16), (100, 16), (100, 0), (140, 0), (140, 10), (190, 10)]
WEB_LOAD = [(0, 50), (40, 50), (100, 200), (150, 200)]
# As in the recipes' examples.
CELERY_SLOTS, TARGET_WAIT = 4, 1.0
WEB_SLOTS, TARGET_RESPONSE, LATE_SHARE = 8, 0.3, 0.01
ALLOWED_EXCESS = 1.5


def erlang_c(slots: int, load: float) -> float:
    blocked = 1.0
    for count in range(1, slots + 1):
        blocked = load * blocked / (count + load * blocked)
    return blocked / (1 - load / slots * (1 - blocked))


def celery_meets_goal(rate: float, workers: int) -> bool:
    slots, size = CELERY_SLOTS * workers, CeleryRig.MEAN_JOB_SECONDS
    load = rate * size
    return load < slots and erlang_c(slots, load) * size / (slots - load) <= TARGET_WAIT


def web_meets_goal(rate: float, servers: int) -> bool:
    """Simulates one queue in front of all threads, which no load balancer betters."""
    chance, shape = random.Random(1), HttpRig.GAMMA_SHAPE
    free_at, now, late, jobs = [0.0] * (WEB_SLOTS * servers), 0.0, 0, 30_000
    for _ in range(jobs):
        now += chance.expovariate(rate)
        size = chance.gammavariate(shape, HttpRig.MEAN_JOB_SECONDS / shape)
        end = max(now, heapq.heappop(free_at)) + size
        heapq.heappush(free_at, end)
        late += end - now > TARGET_RESPONSE
    return late <= LATE_SHARE * jobs


def servers_needed(points: list[tuple[int, int]], meets: Callable[[float, int], bool]) -> float:
    """The mean of the least size that would meet the goal if each second's load lasted."""

    @functools.cache
    def least(rate: float) -> int:
        return next(size for size in itertools.count(1) if meets(rate, size)) if rate else 0

    load = load_through(points)
    return mean(least(load(second + 0.5) or 0) for second in range(points[-1][0]))


def run_celery(run: str, folder: str) -> None:
    rig = CeleryRig(Path(folder), acks_late=run == "celery")
    sizes: list[int] = []
    with contextlib.ExitStack() as stack:
        stack.callback(rig.end)
        stack.enter_context(start_daemon(run, folder, rig.config()))
        rig.send(sampled(load_through(CELERY_LOAD), rig.servers, sizes))
        deadline = time.monotonic() + 60
        while rig.unfinished() and time.monotonic() < deadline:
            time.sleep(0.5)
    waits, lost = rig.waits(), len(rig.unfinished())
    wait, needed = mean(wait for _, wait in waits), servers_needed(CELERY_LOAD, celery_meets_goal)
    header = ["Jobs", "Lost", "Run twice", "Mean wait, s", "Workers", "Needed", "Every 10 s"]
    row = [rig.sent, lost, len(waits) + lost - rig.sent, wait, mean(sizes), needed, course(sizes)]
    print_table(run, header, [row])
    verdict(f"{run} loses no job", lost == 0)
    verdict(f"{run} keeps a mean wait of {TARGET_WAIT} s", wait <= TARGET_WAIT)
    verdict(f"{run} uses at most {ALLOWED_EXCESS} times the workers needed",
            mean(sizes) <= ALLOWED_EXCESS * needed)


def run_web(run: str, folder: str) -> None:
    rig = HttpRig(Path(folder), "whole" if run == "web" else "handler")
    sizes: list[int] = []
    with contextlib.ExitStack() as stack:
        stack.callback(rig.end)
        daemon = stack.enter_context(start_daemon(run, folder, rig.config()))
        while daemon.metrics('servers{controller="web",state="on"}') != [1]:
            time.sleep(0.1)
        rig.send(sampled(load_through(WEB_LOAD), rig.servers, sizes))
        replies = rig.replies()
        time.sleep(3)
        observed = daemon.metric("late_jobs_total") / daemon.metric("judged_jobs_total")
    failed = sum(reply.status != 200 for reply in replies)
    late = mean(reply.status != 200 or reply.seconds > TARGET_RESPONSE for reply in replies)
    p99 = sorted(reply.seconds for reply in replies)[math.ceil(0.99 * len(replies)) - 1]
    needed = servers_needed(WEB_LOAD, web_meets_goal)
    header = ["Requests", "Failed", "p99, s", "% late, client", "% late, qscale", "Instances",
              "Needed", "Every 10 s"]
    row = [len(replies), failed, p99, 100.0 * late, 100 * observed, mean(sizes), needed]
    print_table(run, header, [[*row, course(sizes)]])
    verdict(f"{run} answers 99% within {TARGET_RESPONSE} s", late <= LATE_SHARE and failed == 0)
    if run == "web":
        verdict("qscale's late share is within a quarter of the budget of the client's",
                abs(observed - late) <= LATE_SHARE / 4)


def main() -> None:
    runs = {"celery": run_celery, "celery-defaults": run_celery,
            "web": run_web, "web-hidden-wait": run_web}
    for run in sys.argv[1:] or runs:
        with tempfile.TemporaryDirectory() as folder:
            runs[run](run, folder)


if __name__ == "__main__":
    main()
