"""What the benchmarks share: the binary, the public scenarios, and printing."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
QSCALE = Path(os.environ.get("QSCALE_BINARY", ROOT / "build/qscale")).resolve()
WORK = ROOT / "build/bench"


def public_data() -> Path:
    """The folder of public data. Without it, the benchmark ends here as skipped."""
    folder = os.environ.get("QSCALE_TEST_DATA")
    if not folder:
        print(f"{Path(sys.argv[0]).stem}: skipped, because QSCALE_TEST_DATA is not set")
        sys.exit(0)
    return Path(folder)


def scenario_trace(name: str) -> Path:
    trace = WORK / f"{name}.csv"
    if not trace.exists():
        script = public_data() / "benchmarks/make_jobs.py"
        subprocess.run([sys.executable, script, WORK, name], check=True)
    return trace


def replay(trace: Path, config: str, *flags: str) -> dict[str, dict[str, Any]]:
    """The results by policy, for a configuration given as text."""
    command = [str(QSCALE), "replay", str(trace), "--config", "/dev/stdin", "--json", *flags]
    output = subprocess.run(command, input=config, text=True, stdout=subprocess.PIPE, check=True)
    return {result["policy"]: result for result in json.loads(output.stdout)["results"]}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, ready for the manual."""
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)


def verdict(claim: str, holds: bool) -> None:
    print(f"{'met' if holds else 'MISSED'}: {claim}")
