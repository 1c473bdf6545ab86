"""The web service's and the model server's recipes, live behind HAProxy, on servers whose jobs slow
each other. The client's clock is the judge.

usage: bench_slowing_live.py [RUN...]   The runs are shared-cores and model-curve. They go side by
side, each in its own network namespace. The recordings are left in build/bench.
"""

import contextlib
import itertools
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from harness import ROOT, has_public_data, print_table, public_file, verdict
from live_recipes import course, sampled, start_daemon

sys.path.insert(0, str(ROOT / "tests/pools"))
from fixed_pool import waits_and_responses  # noqa: E402
from http_rig import HttpRig  # noqa: E402
from recipe_parts import load_through, wait_until  # noqa: E402
from slowing import Slowing  # noqa: E402

PERCENTILE = 95
LATE_SHARE = 1 - PERCENTILE / 100
# Seconds, and multiples of the first rate. The ramp lasts about a dozen setups.
RAMP = [(0, 1), (40, 1), (120, 4), (200, 4)]
# They carry the first rate, as in a service that qscale takes over.
FIRST_SERVERS = 2
# A server takes 2 s to start, and HAProxy's health check a few more to pass.
SETUP_TIME = "5s"
# The fixed size is chosen with hindsight. A pool that runs to `max` is far above this.
ALLOWED_EXCESS = 1.25

THREADS, CORES = 32, 2
# The curve with the most points at small batches, its largest batch, and its answers' length.
CURVE, MAX_NUM_SEQS, MEAN_TOKENS = "llama2-70b-8xh100-decode", 64, 128


class Service(NamedTuple):
    kind: str
    slowing: Slowing
    mean_job_seconds: float  # Alone on a server.
    first_rate: int
    goal: str  # "wait" or "response"
    target_seconds: float  # A bound of the service's histogram, as the recipes ask.


def shared_cores() -> Service:
    slowing = Slowing(THREADS, [(CORES, 1), (THREADS, THREADS / CORES)])
    return Service("whole", slowing, HttpRig.MEAN_JOB_SECONDS, first_rate=16, goal="response",
                   target_seconds=0.5)


def model_curve() -> Service:
    curves = json.loads(public_file("capacity-curves.json").read_text())
    [points] = [curve["points"] for curve in curves if curve["name"] == CURVE]
    token_seconds = [(batch, batch / tokens_a_second) for batch, tokens_a_second, *_ in points]
    alone = token_seconds[0][1]
    slowing = Slowing(MAX_NUM_SEQS, [(batch, seconds / alone) for batch, seconds in token_seconds])
    return Service("model", slowing, MEAN_TOKENS * alone, first_rate=12, goal="wait",
                   target_seconds=2)


RUNS = {"shared-cores": shared_cores, "model-curve": model_curve}


def least_fixed_size(service: Service, jobs: list[tuple[float, float]]) -> int:
    def keeps_goal(size: int) -> bool:
        late = sum((wait if service.goal == "wait" else response) > service.target_seconds
                   for wait, response in waits_and_responses(jobs, size, service.slowing))
        return late <= LATE_SHARE * len(jobs)

    return next(filter(keeps_goal, itertools.count(1)))


def drive(run: str, service: Service, rig: HttpRig) -> list[int]:
    """Returns the pool's sizes, once every request is answered."""
    for name in rig.servers.names[:FIRST_SERVERS]:
        rig.servers.start(name)
    wait_until(lambda: rig.healthy() == FIRST_SERVERS, "HAProxy to use the first servers")
    goal = {f"target_{service.goal}": f"{service.target_seconds}s", "percentile": PERCENTILE}
    config = rig.config(slots=service.slowing.slots, setup_time=SETUP_TIME, **goal)
    load = load_through([(second, factor * service.first_rate) for second, factor in RAMP])
    sizes: list[int] = []
    with start_daemon(run, str(rig.servers.folder), config) as daemon:
        on = f'servers{{controller="{rig.backend}",state="on"}}'
        wait_until(lambda: daemon.metrics(on) == [FIRST_SERVERS], "qscale to adopt them")
        rig.send(sampled(load, rig.servers, sizes), service.mean_job_seconds)
        rig.replies()
    return sizes


def measure(run: str) -> None:
    service = RUNS[run]()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        rig = HttpRig(folder, service.kind, service.slowing)
        stack.callback(rig.end)
        sizes = drive(run, service, rig)
        starts = rig.servers.starts() - FIRST_SERVERS
    times = sorted(math.inf if reply.status != 200 else
                   reply.first_byte_seconds if service.goal == "wait" else reply.seconds
                   for reply in rig.replies())
    late = sum(seconds > service.target_seconds for seconds in times) / len(times)
    failed, fixed = times.count(math.inf), least_fixed_size(service, rig.jobs)
    percentile = times[math.ceil(PERCENTILE / 100 * len(times)) - 1]
    header = ["Requests", "Failed", f"p{PERCENTILE} {service.goal}, s", "% late", "Mean servers",
              "Starts", "Least fixed size", "Every 10 s"]
    row = [len(times), failed, percentile, 100 * late, float(mean(sizes)), starts, fixed]
    print_table(run, header, [[*row, course(sizes)]])
    verdict(f"{run} keeps a p{PERCENTILE} {service.goal} of {service.target_seconds} s",
            late <= LATE_SHARE)
    verdict(f"{run} loses no request", failed == 0)
    verdict(f"{run} uses at most {ALLOWED_EXCESS} times the least fixed size",
            mean(sizes) <= ALLOWED_EXCESS * fixed)


def main() -> None:
    if sys.argv[1:2] == ["--inside"]:
        return measure(sys.argv[2])
    runs = sys.argv[1:] or list(RUNS)
    if unknown := set(runs) - set(RUNS):
        sys.exit(f"there is no run {unknown.pop()}; choose from {', '.join(RUNS)}")
    if "model-curve" in runs and not has_public_data("the model server on a measured curve"):
        runs.remove("model-curve")
    isolated = ["unshare", "--map-root-user", "--net", "sh", "-ec", 'ip link set lo up; exec "$@"',
                "sh", sys.executable, "-B", __file__, "--inside"]
    children = [subprocess.Popen([*isolated, run], stdout=subprocess.PIPE, text=True)
                for run in runs]
    for child in children:
        print(child.communicate()[0], end="", flush=True)
    sys.exit(any(child.returncode for child in children))


if __name__ == "__main__":
    main()
