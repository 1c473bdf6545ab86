"""Frequency control of a many-core server in replay, on a measured and on the default curve."""

import csv
import math
import random
import tomllib
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from harness import (ROOT, WORK, has_public_data, peer_figures, print_table, public_file, replay,
                     verdict)
from scenarios import ONE_CORE

Result = dict[str, Any]
MEAN = "mean_response_seconds"
GOAL = 1.25
SECONDS = 60
# So that the start from an empty machine, and the wait for the last job, are a small part.
JOB_LENGTHS = 600
PROFILE = ROOT / "profiles/epyc-7502-2s.toml"
CURVES = {
    "measured": (f'[[frequency]]\npower = {{profile = "{PROFILE}"}}\n', (1500, 2200, 2500)),
    # Slower levels than these miss the goal even for a job that never waits.
    "default": ("[[frequency]]\n", tuple(range(2500, 3300, 100))),
}


def steady_trace(cpus: int, load: float, mean_size: float, seconds: float) -> Path:
    """Poisson arrivals with lognormal sizes, as in the one-core scenarios."""
    trace = WORK / f"server-{cpus}-{load}-{mean_size}-{seconds:.0f}.csv"
    if not trace.exists():
        draw, time, rows = random.Random(1), 0.0, ["arrival_seconds,size_seconds"]
        while (time := time + draw.expovariate(cpus * load / mean_size)) < seconds:
            rows.append(f"{time:.7f},{mean_size * draw.lognormvariate(-0.5, 1):.7f}")
        WORK.mkdir(parents=True, exist_ok=True)
        trace.write_text("\n".join(rows) + "\n")
    return trace


def linear_interpolation(points: list[tuple[float, float]], x: float) -> float:
    (x0, y0), (x1, y1) = next(pair for pair in pairwise(sorted(points)) if pair[1][0] >= x)
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def slowdown(result: Result, top: Result) -> float:
    return float(result[MEAN] / top[MEAN])


def cell(result: Result, top: Result) -> str:
    return f"{slowdown(result, top):.2f} ({result['mean_watts'] / top['mean_watts'] - 1:+.1%})"


def best_fixed(results: dict[str, Result], names: list[str]) -> Result:
    """The last name is that of the top level."""
    top = results[names[-1]]
    return min((results[name] for name in names if slowdown(results[name], top) <= GOAL),
               key=lambda result: float(result["mean_watts"]))


def check_curve(curve: str, scenarios: list[tuple[int, float, float]]) -> None:
    config, levels = CURVES[curve]
    fixed = [f"fixed:{level}MHz" for level in levels]
    rows, worst_slowdown, most_changes = [], 0.0, 0.0
    excesses: dict[float, list[float]] = {}
    for cpus, load, size in scenarios:
        seconds = max(SECONDS, JOB_LENGTHS * size)
        results = replay(steady_trace(cpus, load, size, seconds), config, "--cpus", str(cpus),
                         "--compare", ",".join(["schedutil", "ondemand", *fixed]))
        ours, top = results["qscale"], results[fixed[-1]]
        best = best_fixed(results, fixed)
        changes = ours["policy_changes"] / cpus / seconds
        line = linear_interpolation([(slowdown(results[name], top), results[name]["mean_watts"])
                                     for name in fixed], slowdown(ours, top))
        rows.append((cpus, f"{load:.0%}", f"{1e3 * size:.0f} ms", f"{top['mean_watts']:.0f} W",
                     *(cell(one, top) for one in (ours, best, results["schedutil"],
                                                  results["ondemand"])),
                     f"{ours['mean_watts'] / line - 1:+.1%}", f"{changes:.2f}"))
        worst_slowdown = max(worst_slowdown, slowdown(ours, top))
        if cpus >= 128:
            excesses.setdefault(size, []).append(ours["mean_watts"] / best["mean_watts"] - 1)
            most_changes = max(most_changes, changes)
    header = ("CPUs", "Load", "Jobs", "Top speed", "qscale", "Best fixed", "schedutil", "ondemand",
              "Equal response", "Changes")
    print_table(f"Slowdown (and power) against top speed, {curve} curve", header, rows)
    verdict(f"max_slowdown holds (worst: {worst_slowdown:.3f})", worst_slowdown <= GOAL)
    for size, excess in excesses.items():
        verdict(f"from 128 CPUs, with jobs of {size} s, within 2% of the best fixed level "
                f"(worst: {max(excess):+.1%})", max(excess) <= 0.02)
    verdict("from 128 CPUs, at most one change of all policies a second", most_changes <= 1)


def swinging_trace(cpus: int, peak: float, size: float = 0.1, seconds: float = 600) -> Path:
    """A day in ten minutes: the load goes from a fifth of its peak up to it, and back."""
    trace = WORK / f"server-swinging-{cpus}-{peak}.csv"
    if not trace.exists():
        jobs = steady_trace(cpus, peak, size, seconds).read_text().splitlines(keepends=True)
        draw = random.Random(2)

        def is_kept(row: str) -> bool:
            phase = math.tau * float(row.split(",")[0]) / seconds
            return draw.random() < 0.6 - 0.4 * math.cos(phase)

        trace.write_text("".join([jobs[0], *filter(is_kept, jobs[1:])]))
    return trace


def check_swinging_load(cpus: int = 128) -> None:
    rows, worst = [], 0.0
    for (curve, (config, levels)), peak in product(CURVES.items(), (0.6, 0.95)):
        fixed = [f"fixed:{level}MHz" for level in levels]
        results = replay(swinging_trace(cpus, peak), config, "--cpus", str(cpus),
                         "--compare", ",".join(["schedutil", *fixed]))
        top = results[fixed[-1]]
        shown = results["qscale"], best_fixed(results, fixed), results["schedutil"]
        rows.append((curve, f"{peak / 5:.0%} to {peak:.0%}", *(cell(one, top) for one in shown)))
        worst = max(worst, slowdown(results["qscale"], top))
    print_table(f"A load that swings, on {cpus} CPUs",
                ("Curve", "Load", "qscale", "Best fixed", "schedutil"), rows)
    verdict(f"max_slowdown holds (worst: {worst:.3f})", worst <= GOAL)


def check_profile() -> None:
    profile = tomllib.loads(PROFILE.read_text())
    per_thread = {row["frequency"]: row["busy_watts"] for row in profile["table"]}
    with open(public_file("power/epyc-7502-2s-frequency.csv"), newline="") as file:
        errors = [
            abs((profile["base_watts"] + profile["awake_watts"]
                 + int(row["threads"]) * per_thread[row["mhz"] + "MHz"]) / float(row["ac_watts"])
                - 1)
            for row in csv.DictReader(file)
            if (row["kernel"], row["deepest_cstate"]) == ("compute", "2")
        ]
    verdict(f"the profile is within 3% of {len(errors)} readings (worst: {max(errors):.1%})",
            max(errors) <= 0.03)


def check_pinned(reference: dict[str, Any], cpus: int = 8) -> None:
    """The jobs are drawn anew, so the figures differ by chance as well."""
    rows = []
    for scenario, expected in reference.items():
        _, milliseconds, percent = scenario.replace("ms", "").split("-")
        size, load = int(milliseconds) / 1000, int(percent) / 100
        trace = steady_trace(cpus, load, size, 10_000 * size / load)
        names = ("performance", "schedutil", "ondemand")
        results = replay(trace, ONE_CORE, "--cpus", str(cpus), "--pinned",
                         "--compare", ",".join(names))
        rows.append((scenario, *(
            f"{results[name][MEAN] / expected[name][MEAN]:.2f}, "
            f"{results[name]['mean_watts'] / cpus / expected[name]['mean_watts']:.2f}"
            for name in names
        )))
    print_table(f"Mean response and power of {cpus} pinned CPUs, against the one-core reference",
                ("Scenario", *names), rows)


def main() -> None:
    scenarios = [(128, load, 0.01) for load in (0.1, 0.3, 0.5, 0.7)]
    scenarios += [(128, load, 0.1) for load in (0.3, 0.8, 0.85, 0.9)]
    scenarios += [(128, 0.3, 1), (128, 0.7, 1), (128, 0.3, 3), (128, 0.3, 10), (256, 0.3, 0.01)]
    scenarios += [(32, 0.3, 0.01), (8, 0.6, 0.01)]
    for curve in CURVES:
        check_curve(curve, scenarios)
    check_swinging_load()
    if has_public_data("the profile's fit"):
        check_profile()
    if reference := peer_figures("frequency-peers.json"):
        check_pinned(reference)


if __name__ == "__main__":
    main()
