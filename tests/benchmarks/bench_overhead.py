"""What the live daemon costs: its writes on 256 policies, and its wake-ups on an idle CPU.

The policies are plain files in a private mount namespace. It takes root and an idle machine.
"""

import os
import runpy
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP
from statistics import median
from typing import Any, NamedTuple

from harness import ROOT, Observer, cpu_seconds, print_table, verdict

FAKE_SYSFS = runpy.run_path(str(ROOT / "tests/integration/fake_sysfs.py"))
FakeCpus, LEVELS = FAKE_SYSFS["FakeCpus"], FAKE_SYSFS["LEVELS"]
SECONDS = float(os.environ.get("QSCALE_BENCH_SECONDS", 20))
*OTHER_CPUS, IDLE_CPU = sorted(os.sched_getaffinity(0))
PERIOD = 0.01
POLICIES = 256


class Load(NamedTuple):
    """A queue that can be made long or short, and what the daemon needs to see it."""
    sensor: str
    config: str
    prefix: list[str]
    set: Callable[[bool], None]


LoadMaker = Callable[[Path], AbstractContextManager[Load]]


def steer(tree: Any, sensor: str, controller: str, *prefix: str) -> Observer:
    config = (f'[daemon]\ndry_run = false\ndbus = "off"\nsensor = "{sensor}"\n'
              f'state_dir = "{tree.root.parent}/state"\n[[frequency]]\n{controller}')
    return Observer(config, *tree.prefix(), *prefix)


@contextmanager
def runnable_processes(_: Path) -> Iterator[Load]:
    """More jobs than there are policies. Two stay, or the daemon would rest between the bursts."""
    spin = "for _ in $(seq $0); do (while :; do :; done) & done; wait"
    command = ["taskset", "-c", str(IDLE_CPU), "nice", "-19", "sh", "-c", spin]
    groups = [subprocess.Popen([*command, str(count)], start_new_session=True)
              for count in (2, POLICIES + 44)]
    try:
        yield Load("ebpf", "", [],
                   lambda high: os.killpg(groups[1].pid, SIGCONT if high else SIGSTOP))
    finally:
        for group in groups:
            os.killpg(group.pid, SIGKILL)
            group.wait()


@contextmanager
def load_files(folder: Path) -> Iterator[Load]:
    """What /proc would show if every CPU were a fifth busy."""
    files = [folder / "loadavg", folder / "stat"]
    start = time.monotonic()
    with open(files[0], "wb") as loadavg, open(files[1], "wb") as stat:

        def show(high: bool) -> None:
            idle = round(0.8 * os.sysconf("SC_CLK_TCK") * (time.monotonic() - start))
            lines = (f"cpu{cpu} 9 0 9 {idle:9} 0 0 0 0 0 0\n" for cpu in range(POLICIES))
            os.pwrite(stat.fileno(), "".join(lines).encode(), 0)
            os.pwrite(loadavg.fileno(), f"1 1 1 {999 if high else 50:03}/2000 1\n".encode(), 0)

        show(False)
        mounts = " && ".join(f"mount --bind {file} /proc/{file.name}" for file in files)
        yield Load("total", "", ["sh", "-c", mounts + ' && exec "$@"', "sh"], show)


@contextmanager
def reported_queue(folder: Path) -> Iterator[Load]:
    queue = folder / "queue"

    def report(high: bool) -> None:
        queue.with_suffix(".next").write_text("1000" if high else "0")
        queue.with_suffix(".next").replace(queue)

    report(False)
    yield Load("ebpf", f'queue = {{kind = "file", path = "{queue}"}}', [], report)


def measure_writes(folder: Path, style: str, make_load: LoadMaker) -> tuple[float, float]:
    """The worst case: a queue that asks for a low and the top level in turn."""
    tree = FakeCpus(folder / "cpu").add_policies(POLICIES, table=style == "userspace")
    with (make_load(folder) as load,
          steer(tree, load.sensor, "max_slowdown = 3\n" + load.config, *load.prefix) as daemon):

        def swing(seconds: float) -> None:
            for step in range(round(seconds / 0.05)):
                load.set(step % 2 == 1)
                time.sleep(0.05)

        swing(10)  # Spends the changes that the budget starts with.
        before = time.monotonic(), cpu_seconds(daemon.process.pid), daemon.metric("switches_total")
        swing(SECONDS)
        elapsed = time.monotonic() - before[0]
        return ((daemon.metric("switches_total") - before[2]) / elapsed,
                (cpu_seconds(daemon.process.pid) - before[1]) / elapsed)


def check_writes(scratch: str) -> None:
    loads: dict[str, LoadMaker] = {"run queues, by ebpf": runnable_processes,
                                   "run queues, by total": load_files,
                                   "a queue file": reported_queue}
    costs = {(source, style): measure_writes(Path(tempfile.mkdtemp(dir=scratch)), style, load)
             for source, load in loads.items() for style in ("userspace", "limits")}
    print_table(f"{POLICIES} policies",
                ("Reads", "Set by", "Policy changes a second", "Of one CPU"),
                [(*key, f"{rate:.0f}", f"{cpu:.2%}") for key, (rate, cpu) in costs.items()])
    verdict("each run kept writing", all(rate > POLICIES / 4 for rate, _ in costs.values()))
    for source in loads:
        verdict(f"under 2% of one CPU with {source}",
                all(cpu < 0.02 for key, (_, cpu) in costs.items() if key[0] == source))


def wake_ups(pid: int) -> int:
    lines = (line for status in Path(f"/proc/{pid}/task").glob("*/status")
             for line in status.read_text().splitlines())
    return sum(int(line.split()[1]) for line in lines if line.startswith("voluntary_ctxt"))


def seconds_to_top(tree: Any) -> float:
    """From releasing eight endless jobs on the idle CPU until its level is written."""
    while tree.frequency(IDLE_CPU) == max(LEVELS):
        time.sleep(0.1)
    command = ["taskset", "-c", str(IDLE_CPU), "sh", "-c", "read _; while :; do :; done"]
    gate, opener = os.pipe()
    jobs = [subprocess.Popen(command, stdin=gate) for _ in range(8)]
    time.sleep(1 + os.urandom(1)[0] / 1000)
    start = time.monotonic()
    os.close(opener)
    while tree.frequency(IDLE_CPU) != max(LEVELS):
        time.sleep(0.0002)
    took = time.monotonic() - start
    for job in jobs:
        job.kill()
        job.wait()
    os.close(gate)
    return took


def measure_rest(folder: Path, sensor: str) -> float:
    """On CPUs that this machine does not have, and that are therefore truly idle."""
    real = os.cpu_count() or 1
    tree = FakeCpus(folder / "cpu").add_policies(real + 2)
    with steer(tree, sensor, f'cpus = "{real}-{real + 1}"') as daemon:
        time.sleep(3)
        before = wake_ups(daemon.process.pid)
        time.sleep(SECONDS)
        return (wake_ups(daemon.process.pid) - before) / SECONDS


def measure_rise(folder: Path) -> list[float]:
    tree = FakeCpus(folder / "cpu").add_policies(IDLE_CPU + 1)
    with steer(tree, "ebpf", f'cpus = "{IDLE_CPU}"\nmax_slowdown = 1.5'):
        return [seconds_to_top(tree) for _ in range(10)]


def main() -> None:
    if os.geteuid() != 0 or not OTHER_CPUS:
        print("bench_overhead: skipped, because it takes root and two CPUs")
        return
    os.sched_setaffinity(0, OTHER_CPUS)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        check_writes(scratch)

        rests = {name: measure_rest(Path(scratch, name), name) for name in ("ebpf", "total")}
        print_table("Idle CPUs", ("Sensor", "Wake-ups a second"), rests.items())
        verdict("at most 15 wake-ups a second with ebpf", rests["ebpf"] <= 15)

        rises = measure_rise(Path(scratch, "rise"))
        verdict(f"a sudden load has the top within two periods (median {median(rises):.4f} s, "
                f"longest {max(rises):.4f} s)", max(rises) <= 2 * PERIOD)


if __name__ == "__main__":
    main()
