"""A server whose jobs slow each other: as arithmetic, and emulated by sleeping."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable
from typing import NamedTuple


class Slowing(NamedTuple):
    """`points` are jobs on the server, and how many times longer each takes than one alone."""

    slots: int
    points: list[tuple[float, float]]

    def factor(self, jobs: int) -> float:
        """Straight between the points, and level outside them."""
        for (fewer, low), (more, high) in itertools.pairwise(self.points):
            if jobs <= more:
                return low + (high - low) * max(jobs - fewer, 0) / (more - fewer)
        return self.points[-1][1]


class SharedServer:
    """All its jobs advance at one speed, so one count of the work done serves for them all."""

    def __init__(self, slowing: Slowing) -> None:
        self.slowing = slowing
        self.now = 0.0
        self.done = 0.0
        self.order = itertools.count()
        self.jobs: list[tuple[float, int, Callable[[], object]]] = []

    def next_end(self) -> float:
        if not self.jobs:
            return math.inf
        return self.now + (self.jobs[0][0] - self.done) * self.slowing.factor(len(self.jobs))

    def advance(self, now: float) -> None:
        while (end := self.next_end()) <= now:
            self.now = end
            self.done, _, when_done = heapq.heappop(self.jobs)
            when_done()
        self.done += (now - self.now) / self.slowing.factor(len(self.jobs))
        self.now = now

    def begin(self, now: float, seconds: float, when_done: Callable[[], object]) -> None:
        """A job that would take `seconds` alone."""
        self.advance(now)
        heapq.heappush(self.jobs, (self.done + seconds, next(self.order), when_done))


class SleepingServer:
    """Runs a SharedServer on the real clock, and uses next to no CPU."""

    def __init__(self, slowing: Slowing) -> None:
        self.server = SharedServer(slowing)
        self.changed = threading.Condition()
        threading.Thread(target=self.end_jobs, daemon=True).start()

    def work(self, seconds: float) -> None:
        done = threading.Event()
        with self.changed:
            self.server.begin(time.monotonic(), seconds, done.set)
            self.changed.notify()
        done.wait()

    def end_jobs(self) -> None:
        with self.changed:
            while True:
                self.server.advance(time.monotonic())
                left = self.server.next_end() - time.monotonic()
                self.changed.wait(left if self.server.jobs else None)
