"""The default pool policy against autoscalers that were tuned in hindsight.

usage: bench_pools.py [PART...], of pool, service, weeks, shapes, held-out and speed
"""

import math
import sys
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

from harness import (children_cpu_seconds, has_public_data, peer_figures, print_table, replay,
                     verdict)
from pool_scenarios import DAY, DEVELOPMENT, HELD_OUT, HOUR, Scenario, shaped

PEERS = ["hpa", "keda", "kpa", "delayed-off", "spare"]


@dataclass
class Outcome:
    name: str
    goal_ratio: float
    servers: float
    share: float | None  # Of the best tuned peer's servers, if any meets the goal.
    fixed_share: float | None  # Of the least fixed size that does.
    starts: float  # For each server and day.
    predicted: float  # Over observed, of the late share or the wait.
    correction: float
    foresight: float | None
    deviation: float | None


def entry_for(key: str, setting: float) -> str:
    """The entry of --compare for a peer of the independent simulator, such as spare_25_tuned."""
    name = key.rsplit("_", 1)[0].replace("_", "-")
    if name.startswith("spare"):
        return f"spare:{setting}s:0.{name.split('-')[1]}"
    return f"{name}:{setting}{'s' if name == 'delayed-off' else ''}"


def measure(scenario: Scenario, figures: dict[str, Any]) -> Outcome:
    """The peers' settings are from an independent simulator's `figures`, or else tuned here."""
    theirs = {entry_for(key, peer["setting"]): peer["mean_servers"]
              for key, peer in figures.items() if key.endswith(("_default", "_tuned"))}
    is_long = scenario.name.startswith("weeks")
    entries = list(theirs) or [f"{name}:tuned" for name in PEERS + ["predictive"] * is_long]
    results = replay(scenario.trace(), scenario.config(), "--compare",
                     ",".join([*entries, "static:tuned"]))
    ours, fixed = results.pop("qscale"), results.pop("static:tuned")
    tuned = ([peer["mean_servers"] for key, peer in figures.items()
              if key.endswith("_tuned") and key != "static_tuned"]
             or [peer["mean_servers"] for peer in results.values() if peer["goal_ratio"] <= 1])
    servers = ours["mean_servers"]
    measure = "late_ratio" if scenario.percentile else "wait_seconds"
    return Outcome(
        scenario.name, ours["goal_ratio"], servers, servers / min(tuned) if tuned else None,
        servers / fixed["mean_servers"] if fixed["goal_ratio"] <= 1 else None,
        ours["starts_per_server_day"],
        ours[f"predicted_mean_{measure}"] / (ours.get(measure) or ours["mean_wait_seconds"]),
        ours["model_correction_ratio"],
        servers / figures["foresight"]["mean_servers"] if "foresight" in figures else None,
        max((abs(results[entry]["mean_servers"] / each - 1) for entry, each in theirs.items()),
            default=None))


def run(part: str, scenarios: list[Scenario], has_figures: bool = False) -> list[Outcome]:
    if any(each.is_public for each in scenarios) and not has_public_data(f"public loads of {part}"):
        scenarios = [each for each in scenarios if not each.is_public]
    figures = peer_figures(f"{part}-peers.json") if has_figures and scenarios else {}
    outcomes = [measure(each, figures.get(each.name, {})) for each in scenarios]
    if not outcomes:
        return []
    print_table(part, ["scenario", "goal ratio", "servers", "/ best peer", "/ best fixed size",
                       "starts", "predicted / observed", "correction", "/ foresight",
                       "peers' deviation"],
                (["" if cell is None else cell for cell in vars(each).values()]
                 for each in outcomes))
    verdict("the goal ratio is at most 1.1", max(each.goal_ratio for each in outcomes) <= 1.1)
    if figures:
        verdict("the peers agree with an independent simulator", all(
            (each.deviation or 0) <= (0.1 if each.name == "azure-code" else 0.05)
            for each in outcomes))
    return outcomes


def judge_servers(outcomes: list[Outcome], mean: float | None, most: float | None) -> None:
    shares = [each.share for each in outcomes if each.share]
    if shares and mean:
        overall = geometric_mean(shares)
        verdict(f"at most {mean} of the best peer's servers ({overall:.3f})", overall <= mean)
    if shares and most:
        verdict(f"at most {most} of them on any ({max(shares):.3f})", max(shares) <= most)


def one_slot() -> None:
    outcomes = run("pool", DEVELOPMENT["pool"], True)
    judge_servers([each for each in outcomes if not each.name.startswith("azure")], 0.968, None)
    judge_servers(outcomes, None, 1.133)
    rows = []
    for scenario in DEVELOPMENT["pool"] if outcomes else []:
        blind = replay(scenario.trace(), scenario.config(), "--compare", "qscale", "--counters",
                       "none")["qscale"]
        rows.append([scenario.name, blind["goal_ratio"], blind["mean_servers"]])
    print_table("From the number of jobs alone", ["scenario", "goal ratio", "servers"], rows)


def shapes() -> None:
    steady = [each for each in run("shapes", DEVELOPMENT["shapes"]) if "steady" in each.name]
    verdict("on steady load the predicted wait is within 20%",
            all(abs(each.predicted - 1) <= 0.2 for each in steady))


def cpu_seconds_of(scenario: Scenario) -> tuple[float, int]:
    trace = scenario.trace()
    before = children_cpu_seconds()
    jobs = replay(trace, scenario.config(), "--compare", "qscale")["qscale"]["jobs"]
    return children_cpu_seconds() - before, jobs


def speed() -> None:
    busy = shaped(lambda time: 35 - 25 * math.cos(2 * math.pi * time / DAY), DAY)
    seconds, jobs = cpu_seconds_of(Scenario("speed-day", busy, 120, 0.4, 20, 300))
    verdict(f"a million jobs a CPU second ({jobs / seconds:,.0f})", jobs / seconds >= 1e6)
    swell = shaped(lambda time: 7000 - 2500 * math.cos(time / 1146), 2 * HOUR, 30)
    seconds, _ = cpu_seconds_of(Scenario("speed-large", swell, 60, 0.5, 4600, 10_000))
    each = seconds / (2 * HOUR)
    verdict(f"a period of 10,000 servers takes under 1 s ({1e3 * each:.2f} ms)", each < 1)


PARTS = {
    "pool": one_slot,
    "service": lambda: judge_servers(run("service", DEVELOPMENT["service"], True), 1.009, 1.112),
    "weeks": lambda: judge_servers(run("weeks", DEVELOPMENT["weeks"], True), 0.927, 1.06),
    "shapes": shapes,
    "held-out": lambda: judge_servers(run("held-out", HELD_OUT), 1.03, None),
    "speed": speed,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
