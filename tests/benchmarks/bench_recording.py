"""What a recording costs a live daemon, and what a report and a timeline cost a replay."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from harness import QSCALE, print_table, verdict

SECONDS = float(os.environ.get("QSCALE_BENCH_SECONDS", 60))


def start(*arguments: object) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen([str(QSCALE), *map(str, arguments)], stdout=quiet, stderr=quiet)


def cpu_seconds(process: subprocess.Popen[bytes]) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, process.args
    return float(usage.ru_utime + usage.ru_stime)


def measure_recording(file: Path) -> None:
    duration = ["--duration", f"{SECONDS}s"]
    load = start("load", "--load", 0.5, *duration)
    run = ["run", "--listen", "off", *duration]
    daemons = [start(*run), start(*run, "--record", file)]
    plain, recording = (100 * cpu_seconds(daemon) / SECONDS for daemon in daemons)
    load.wait()
    output = json.loads(subprocess.check_output([str(QSCALE), "replay", str(file), "--json"]))
    decisions, agreeing = (output["agreement"][0][key] for key in ("decisions", "agreeing"))
    size = file.stat().st_size
    print_table(
        f"Recording {output['trace']['cpus']} CPUs",
        ["Bytes a tick", "MB a day", "% of a CPU", "Without recording", "Decisions", "Agreeing"],
        [(round(size / decisions), round(size / SECONDS * 86400 / 1e6), recording, plain, decisions,
          agreeing)],
    )
    verdict("every replayed decision agrees", agreeing == decisions)


def measure_outputs(folder: Path) -> None:
    outputs = ["--report", str(folder / "report.html"), "--timeline", str(folder / "timeline.csv")]
    demo = ["replay", "--demo", "--cpus", "32"]
    times = [min(cpu_seconds(start(*words)) for _ in range(3)) for words in (demo, demo + outputs)]
    print_table("Replay of the demo on 32 CPUs",
                ["CPU seconds", "With report and timeline", "Report, kB"],
                [(*times, (folder / "report.html").stat().st_size // 1000)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure_recording(Path(scratch, "recording"))
        measure_outputs(Path(scratch))
