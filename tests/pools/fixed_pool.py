"""Simulates a fixed number of servers behind `balance leastconn`, with `maxconn` at their slots."""

import functools
import math
from collections import deque

from slowing import SharedServer, Slowing


def waits_and_responses(jobs: list[tuple[float, float]], size: int,
                        slowing: Slowing) -> list[tuple[float, float]]:
    """`jobs` are arrival times and the seconds that each would take alone."""
    servers = [SharedServer(slowing) for _ in range(size)]
    coming = deque(jobs)
    results: list[tuple[float, float]] = []
    now = 0.0

    def note(arrival: float, began: float, server: SharedServer) -> None:
        results.append((began - arrival, server.now - arrival))

    while len(results) < len(jobs):
        emptiest = min(servers, key=lambda server: len(server.jobs))
        first_to_end = min(servers, key=SharedServer.next_end)
        has_room = len(emptiest.jobs) < slowing.slots
        next_begin = max(now, coming[0][0]) if coming and has_room else math.inf
        now = min(next_begin, first_to_end.next_end())
        if now < next_begin:
            first_to_end.advance(now)
        else:
            arrival, seconds = coming.popleft()
            emptiest.begin(now, seconds, functools.partial(note, arrival, now, emptiest))
    return results
