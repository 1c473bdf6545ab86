"""How fast traces are read and replayed, and in how much memory."""

import json
import random
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from harness import QSCALE, children_cpu_seconds, print_table, public_data, verdict

MILLION = 1_000_000
START = 1_714_557_600
CONFIGS = {  # By the peer.
    "schedutil": '[[frequency]]\ncpus = "0"\n',
    "hpa": '[[pool]]\nmax = 8\nsetup_time = "10s"\ntarget_wait = "100ms"\n',
}


class Cost(NamedTuple):
    cpu_seconds: float
    peak_mib: float


def stamp(pattern: str, seconds: float) -> str:
    return time.strftime(pattern, time.gmtime(START + seconds))


# Each format's header, and its line for a job's arrival and size.
FORMATS: dict[str, tuple[str, Callable[[float, float], str]]] = {
    "CSV": ("arrival_seconds,size_seconds\n", lambda at, size: f"{at:.7f},{size:.7f}\n"),
    "CSV with dates": ("timestamp,duration_ms\n", lambda at, size:
                       f"{stamp('%FT%T', at)}.{int(at % 1 * 1e6):06}Z,{size * 1e3:.3f}\n"),
    "JSON Lines": ("", lambda at, size:
                   f'{{"ts":{START + at:.6f},"path":"/index","duration":{size:.6f}}}\n'),
    "access log": ("", lambda at, size:
                   f'192.0.2.1 - - [{stamp("%d/%b/%Y:%T", at)} +0000] "GET /index HTTP/1.1" 200 '
                   f'512 "-" "Mozilla/5.0 (X11; Linux x86_64)" {size:.3f}\n'),
    "SWF": ("; Version: 2.2\n", lambda at, size:
            f"1 {at:.3f} 0 {size:.3f} 1 -1 -1 1 60 -1 1 1 1 -1 1 -1 -1 -1\n"),
}


def jobs(count: int) -> Iterator[tuple[float, float]]:
    """Poisson arrivals at 250 a second, with exponential sizes of 2 ms."""
    draw, at = random.Random(1), 0.0
    for _ in range(count):
        at += draw.expovariate(250)
        yield at, draw.expovariate(500)


def write_trace(path: Path, format_name: str, count: int) -> Path:
    header, line = FORMATS[format_name]
    with open(path, "w") as file:
        file.write(header)
        file.writelines(line(at, size) for at, size in jobs(count))
    return path


def measure(feeder: list[str], *arguments: str) -> Cost:
    """The quickest of three runs of qscale on what `feeder` pipes into it."""
    costs = []
    for _ in range(3):
        with subprocess.Popen(feeder, stdout=subprocess.PIPE) as feed:
            # A child's peak memory starts at its parent's, so the small GNU time is the parent.
            report = subprocess.run(["/usr/bin/time", "-f", "%U %S %M", QSCALE, *arguments, "-"],
                                    stdin=feed.stdout, capture_output=True, text=True, check=True)
        user, system, peak_kib = map(float, report.stderr.split()[-3:])
        costs.append(Cost(user + system, peak_kib / 1024))
    return min(costs)


def replay(folder: Path, feeder: list[str], config: str, peer: str) -> Cost:
    (folder / "qscale.toml").write_text(config)
    return measure(feeder, "replay", "--config", str(folder / "qscale.toml"), "--compare", peer)


def compare_formats(folder: Path) -> None:
    rows, slowest = [], float("inf")
    for name in FORMATS:
        feeder = ["cat", str(write_trace(folder / "trace", name, MILLION))]
        reading = measure(feeder, "inspect").cpu_seconds
        rates = []
        for peer, config in CONFIGS.items():
            alone, both = (replay(folder, feeder, config, policy).cpu_seconds
                           for policy in ["qscale", peer])
            # A peer runs beside qscale, and is charged the reading again.
            rates += [1 / alone, 1 / (both - alone + reading)]
        rows.append([name, *(f"{rate:.2f}" for rate in [1 / reading, *rates])])
        slowest = min(slowest, *rates)
    print_table("Million jobs a CPU second",
                ["Format", "Reading", "qscale on a CPU", "schedutil", "qscale on a pool", "hpa"],
                rows)
    verdict("a million jobs a second for each policy, parsing included", slowest >= 1)


def compare_lengths(folder: Path) -> None:
    costs: dict[str, list[Cost]] = {"sorted": [], "reversed": []}
    for count in (MILLION, 10 * MILLION):
        trace = str(write_trace(folder / "trace", "CSV", count))
        costs["sorted"].append(replay(folder, ["cat", trace], CONFIGS["schedutil"], "qscale"))
        backwards = ["sh", "-c", 'head -n 1 "$0" && tac "$0"', trace]
        costs["reversed"].append(replay(folder, backwards, CONFIGS["schedutil"], "qscale"))
    print_table("One and ten million rows from a pipe",
                ["Order", "1M (s)", "10M (s)", "1M (MiB)", "10M (MiB)"],
                [[order, f"{few.cpu_seconds:.2f}", f"{many.cpu_seconds:.2f}", f"{few.peak_mib:.1f}",
                  f"{many.peak_mib:.1f}"] for order, (few, many) in costs.items()])
    few, many = costs["sorted"]
    verdict("ten times the rows in about ten times as long",
            many.cpu_seconds < 12 * few.cpu_seconds)
    verdict("sorted input in constant memory", many.peak_mib < few.peak_mib + 1)


def replay_public_traces() -> None:
    """Whole, with the default controller and peers."""
    intervals = {"alibaba": "30s", "vmstat-vmstatly": "1s"}
    rows = []
    for folder in ["rates", "requests", "runqueue", "swf"]:
        for trace in sorted((public_data() / "data" / folder).iterdir()):
            flags = [f"--interval={interval}" for start, interval in intervals.items()
                     if trace.name.startswith(start)]
            before = children_cpu_seconds()
            output = subprocess.check_output([str(QSCALE), "replay", str(trace), "--json", *flags])
            days = json.loads(output)["trace"]["duration_seconds"] / 86400
            rows.append([trace.name, f"{days:.1f}", f"{children_cpu_seconds() - before:.1f}"])
    print_table("Public traces", ["Trace", "Days", "CPU seconds"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare_formats(Path(scratch))
        compare_lengths(Path(scratch))
    replay_public_traces()
