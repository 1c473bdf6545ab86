"""Times `qscale model` on every analytic reference case, and the solvers at their size limits."""

import json
import resource
import subprocess
from collections import defaultdict
from typing import Any

from harness import QSCALE, ROOT, print_table, verdict


def solve(model: str, inputs: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The outputs, and the CPU seconds of the whole process."""
    command = [str(QSCALE), "model", model, "--params", "/dev/stdin", "--json"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.check_output(command, input=json.dumps(inputs), text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(output), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def relative_error(got: Any, expected: Any) -> float:
    if isinstance(expected, list):
        return max(map(relative_error, got, expected))
    return float(abs(got - expected) / (abs(expected) or 1))


def reference_cases() -> None:
    seconds: dict[str, list[float]] = defaultdict(list)
    errors: dict[str, list[float]] = defaultdict(list)
    for path in sorted((ROOT / "tests/data/reference").glob("*.json")):
        for case in json.loads(path.read_text()):
            if case["model"].endswith("_simulation"):
                continue
            outputs, taken = solve(case["model"], case["input"])
            seconds[case["model"]].append(taken)
            for key, expected in case["expect"].items():
                errors[case["model"]].append(relative_error(outputs[key], expected))
    print_table(
        "Reference cases",
        ["Model", "Cases", "Slowest (s)", "Largest relative difference"],
        ([name, len(run), max(run), f"{max(errors[name]):.0e}"] for name, run in seconds.items()),
    )
    slowest = max(max(run) for run in seconds.values())
    verdict("every analytic reference case takes under 1 s", slowest < 1)


def large_cases() -> None:
    rows: list[list[object]] = []
    for speeds, sizes in [(2, 1000), (3, 200), (4, 50), (6, 14), (12, 4)]:
        inputs = {
            "arrival_rate": 1.6 * speeds / (sizes + 1),
            "speeds": list(range(1, speeds + 1)),
            "size_probabilities": [1 / sizes] * sizes,
        }
        rows.append([f"`srpt`, {speeds} speeds, {sizes} sizes", solve("srpt", inputs)[1]])
    for servers in (64, 256):
        inputs = {
            "arrival_rate": servers / 2,
            "phase_rates": [1, 0.2],
            "continue_probabilities": [0.1],
            "servers": servers,
        }
        name = "fb_capacity_optimum"
        rows.append([f"`{name}`, {servers} servers", solve(name, inputs)[1]])
    inputs = {"arrival_rate": 1e5, "service_rate": 1, "alpha": 2}
    rows.append(["`coupled`, 1e10 jobs", solve("coupled", inputs)[1]])
    print_table("Large cases", ["Case", "Seconds"], rows)


if __name__ == "__main__":
    reference_cases()
    large_cases()
