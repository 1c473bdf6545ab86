"""The default pool policy against autoscalers that were tuned in hindsight."""

import csv
import json
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from harness import (WORK, children_cpu_seconds, print_table, public_data, replay, scenario_trace,
                     verdict)

Load = Callable[[float], float]
DAY_LONG = ["worldcup-0630", "worldcup-0708", "alibaba"]
TUNING = ([f"hpa:{percent / 100}" for percent in range(50, 95, 5)]
          + [f"kpa:{percent / 100}" for percent in range(60, 90, 5)]
          + [f"delayed-off:{round(4 * 1.25 ** step)}s" for step in range(28)])


def pool(setup: float, target: float, initial: int, most: int = 200) -> str:
    return (f'[[pool]]\nmax = {most}\ninitial = {initial}\n'
            f'setup_time = "{setup}s"\ntarget_wait = "{target}s"\n')


def ours(trace: Path, config: str, *flags: str) -> dict[str, Any]:
    return replay(trace, config, "--compare", "qscale", *flags)["qscale"]


def public_scenarios() -> None:
    scenarios = json.loads((public_data() / "benchmarks/pool-peers.json").read_text())
    rows, waits, shares, peers_agree = [], [], {}, True
    for name, scenario in scenarios.items():
        trace, target = scenario_trace(name), scenario["target_wait_seconds"]
        config = pool(scenario["setup_seconds"], target, scenario["initial"], scenario["max"])
        peers = {}
        for key, peer in scenario.items():
            if key.endswith(("_default", "_tuned")):
                rule = key.rsplit("_", 1)[0].replace("_", "-")
                peers[f"{rule}:{peer['setting']}{'s' if rule == 'delayed-off' else ''}"] = peer
        results = replay(trace, config, "--compare", ",".join(peers))
        deviation = max(abs(results[entry]["mean_servers"] / peer["mean_servers"] - 1)
                        for entry, peer in peers.items())
        peers_agree &= deviation <= (0.1 if name == "azure-code" else 0.05)
        best = min(peer["mean_servers"] for key, peer in scenario.items()
                   if key.endswith("_tuned") and key != "static_tuned")
        result, blind = results["qscale"], ours(trace, config, "--counters", "none")
        waits.append(result["mean_wait_seconds"] / target)
        shares[name] = result["mean_servers"] / best
        rows.append([name, waits[-1], result["mean_servers"], shares[name],
                     result["predicted_mean_wait_seconds"] / result["mean_wait_seconds"],
                     blind["mean_wait_seconds"] / target, blind["mean_servers"] / best, deviation])
    print_table("Public scenarios", ["scenario", "wait / target", "servers", "servers / best peer",
                                     "predicted / observed wait", "wait, jobs alone",
                                     "servers, jobs alone", "peers' deviation"], rows)
    daily = geometric_mean(shares.pop(name) for name in DAY_LONG)
    verdict("the peers agree with an independent simulator", peers_agree)
    verdict("the wait is at most 1.1 times the target", max(waits) <= 1.1)
    verdict(f"at most 0.94 of the best peer's servers over a day ({daily:.3f})", daily <= 0.94)
    verdict("at most 1.10 of them over an hour", max(shares.values()) <= 1.1)


@dataclass
class Scenario:
    """Poisson arrivals that bring `load(time)` servers' worth of work."""

    name: str
    load: Load
    hours: float
    initial: int
    setup: float = 60
    target: float = 0.5
    size: float = 4
    sizes: str = "exponential"

    def write(self) -> Path:
        rng = random.Random(self.name)
        draw: Callable[[], float] = {
            "exponential": lambda: rng.expovariate(1), "fixed": lambda: 1.0,
            "heavy": lambda: rng.lognormvariate(-1.125, 1.5)}[self.sizes]
        WORK.mkdir(parents=True, exist_ok=True)
        trace = WORK / "pool-scenario.csv"
        with trace.open("w") as file:
            file.write("arrival_seconds,size_seconds\n")
            for second in range(round(self.hours * 3600)):
                rate, offset = self.load(second) / self.size, 0.0
                while rate > 0 and (offset := offset + rng.expovariate(rate)) < 1:
                    file.write(f"{second + offset:.6f},{self.size * draw():.6f}\n")
        return trace


def recorded_load(file: str, day: str, step: float, scale: float) -> Load:
    with (public_data() / "data/rates" / file).open() as rows:
        counts = [float(row[1]) for row in csv.reader(rows) if row[0].startswith(day)]
    return lambda time: scale * counts[min(int(time / step), len(counts) - 1)]


def other_scenarios() -> None:
    cup, balancer = "worldcup98-per-minute.csv", "nab-elb-requests-5min.csv"
    scenarios = [
        Scenario("steady, load 2", lambda _: 2, 8, 4),
        Scenario("steady, load 30", lambda _: 30, 4, 35),
        Scenario("steady, load 150", lambda _: 150, 4, 160, size=15),
        Scenario("steady, fixed sizes", lambda _: 30, 4, 35, sizes="fixed"),
        Scenario("steady, heavy tail", lambda _: 30, 4, 35, sizes="heavy"),
        Scenario("steady, 2 s setup", lambda _: 20, 2, 25, setup=2),
        Scenario("swell, 10 min setup", lambda time: 25 - 15 * math.cos(time / 6875), 12, 15, 600),
        Scenario("10 min at zero", lambda time: 0 if 1500 < time < 2100 else 30, 1, 36),
        Scenario("5 min in 20 at zero", lambda time: 0 if time % 1200 > 900 else 20, 3, 25, 30),
        Scenario("doubles at half time", lambda time: 40 if time > 1800 else 20, 1, 25, target=1),
        Scenario("starts from 1 server", lambda _: 20, 4, 1),
        Scenario("World Cup, 15 June", recorded_load(cup, "1998-06-15", 60, 1 / 1500), 24, 20),
        Scenario("World Cup, 3 July", recorded_load(cup, "1998-07-03", 60, 1 / 1500), 24, 20),
        Scenario("load balancer", recorded_load(balancer, "2014-04-15", 300, 0.2), 24, 20,
                 target=1, size=6),
    ]
    rows, errors = [], []
    for scenario in scenarios:
        results = replay(scenario.write(), pool(scenario.setup, scenario.target, scenario.initial),
                         "--compare", ",".join(TUNING))
        result = results.pop("qscale")
        best = min((peer["mean_servers"] for peer in results.values()
                    if peer["mean_wait_seconds"] <= scenario.target), default=None)
        predicted = result["predicted_mean_wait_seconds"] / result["mean_wait_seconds"]
        rows.append([scenario.name, result["mean_wait_seconds"] / scenario.target,
                     result["mean_servers"],
                     result["mean_servers"] / best if best else "none meets the target", predicted])
        if scenario.name.startswith("steady"):
            errors.append(abs(predicted - 1))
    print_table("Other scenarios", ["scenario", "wait / target", "servers", "servers / best peer",
                                    "predicted / observed wait"], rows)
    verdict("on steady load the predicted wait is within 20%", max(errors) <= 0.2)


def replay_speed() -> None:
    trace = scenario_trace("worldcup-0630")
    before = children_cpu_seconds()
    jobs = ours(trace, pool(120, 0.4, 20, 300))["jobs"]
    seconds = children_cpu_seconds() - before
    verdict(f"a million jobs a CPU second ({jobs / seconds:,.0f})", jobs / seconds >= 1e6)


def large_pool() -> None:
    swell = Scenario("large", lambda time: 7000 - 2500 * math.cos(time / 1146), 2, 4600, size=30)
    trace = swell.write()
    before = children_cpu_seconds()
    result = ours(trace, pool(swell.setup, swell.target, swell.initial, 10_000))
    each_period = (children_cpu_seconds() - before) / (swell.hours * 3600)
    print_table("A pool of 10,000 servers", ["jobs", "wait / target", "servers", "CPU ms a period"],
                [[result["jobs"], result["mean_wait_seconds"] / swell.target,
                  result["mean_servers"], 1e3 * each_period]])
    verdict("a period of 1 s takes less than that, simulation included", each_period < 1)


if __name__ == "__main__":
    public_scenarios()
    other_scenarios()
    replay_speed()
    large_pool()
