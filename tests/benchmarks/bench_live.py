"""The live daemon on this machine, which should be otherwise idle: its accuracy and its cost."""

import json
import os
import subprocess
import time
from contextlib import ExitStack

from harness import QSCALE, Observer, cpu_seconds, print_table, resident_mib, verdict

SECONDS = float(os.environ.get("QSCALE_BENCH_SECONDS", 60))
SENSORS = ("ebpf", "total") if os.geteuid() == 0 else ("total",)
*OTHER_CPUS, JOB_CPU = sorted(os.sched_getaffinity(0))


def observe(stack: ExitStack, sensor: str, cpus: str) -> Observer:
    config = f'[daemon]\ndbus = "off"\nsensor = "{sensor}"\n[[frequency]]\ncpus = "{cpus}"\n'
    return stack.enter_context(Observer(config))


def job_seconds(daemon: Observer) -> tuple[float, float]:
    return daemon.metric("predicted_job_seconds"), daemon.metric("observed_job_seconds")


def measure_accuracy(load: float) -> list[tuple[object, ...]]:
    with ExitStack() as stack:
        daemons = [observe(stack, sensor, str(JOB_CPU)) for sensor in SENSORS]
        time.sleep(2)
        before = [job_seconds(daemon) for daemon in daemons]
        flags = ["--load", str(load), "--cpus", str(JOB_CPU), "--duration", f"{SECONDS}s"]
        report = json.loads(subprocess.check_output([str(QSCALE), "load", "--json", *flags]))
        time.sleep(2)  # The last window has to end.
        after = [job_seconds(daemon) for daemon in daemons]
    rows: list[tuple[object, ...]] = []
    for sensor, start, end in zip(SENSORS, before, after):
        predicted, observed = ((b - a) / report["duration_seconds"] for a, b in zip(start, end))
        own = report["mean_jobs"]
        rows.append((load, sensor, own, observed, predicted, observed / own, predicted / observed))
    return rows


def measure_cost() -> None:
    """Under a light load, since on idle CPUs the daemon rests."""
    with ExitStack() as stack:
        load = [str(QSCALE), "load", "--load", "0.3", "--duration", f"{SECONDS / 2 + 4}s"]
        stack.enter_context(subprocess.Popen(load, stdout=subprocess.DEVNULL))
        bare = stack.enter_context(subprocess.Popen([QSCALE.parent / "bare_loop"]))
        stack.callback(bare.kill)
        processes = [bare] + [observe(stack, sensor, "all").process for sensor in SENSORS]
        time.sleep(2)
        before = [cpu_seconds(process.pid) for process in processes]
        time.sleep(SECONDS / 2)
        used = [cpu_seconds(each.pid) - start for each, start in zip(processes, before)]
        memory = [resident_mib(process.pid) for process in processes]
    rows = [
        (name, f"{seconds / (SECONDS / 2):.2%}", seconds / used[0], f"{mib:.1f}")
        for name, seconds, mib in zip(("bare loop", *SENSORS), used, memory)
    ]
    print_table("Cost at a 10 ms period", ("Program", "Of one CPU", "/ bare loop", "MiB"), rows)
    verdict("at most twice the bare loop's CPU time", max(used) <= 2 * used[0])
    verdict("at most 30 MiB", max(memory) <= 30)


def main() -> None:
    measure_cost()
    os.sched_setaffinity(0, OTHER_CPUS or [JOB_CPU])
    rows = [row for load in (0.3, 0.5, 0.7) for row in measure_accuracy(load)]
    header = ("Load", "Sensor", "Own clocks", "Observed", "Predicted", "Obs / own", "Pred / obs")
    print_table("Mean jobs, Poisson jobs of 10 ms on one CPU", header, rows)
    for claim, column, tolerance in (("observed", 5, 0.1), ("predicted", 6, 0.15)):
        errors = [abs(float(str(row[column])) - 1) for row in rows]
        verdict(f"{claim} within {tolerance:.0%}", max(errors) <= tolerance)


if __name__ == "__main__":
    main()
