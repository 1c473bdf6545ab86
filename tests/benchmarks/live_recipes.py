"""Runs the daemon on a recipe's rig, and follows the pool's size."""

import sys

from harness import ROOT, WORK, Observer

sys.path.insert(0, str(ROOT / "tests/pools"))
from recipe_parts import Load, LocalServers  # noqa: E402

SAMPLES_IN_TEN_SECONDS = 100  # See recipe_parts.arrivals.


def sampled(load: Load, servers: LocalServers, sizes: list[int]) -> Load:
    def noting(time: float) -> float | None:
        sizes.append(servers.powered())
        return load(time)

    return noting


def start_daemon(run: str, folder: str, pool: str) -> Observer:
    WORK.mkdir(parents=True, exist_ok=True)
    recording = WORK / f"services-{run}.rec"
    recording.unlink(missing_ok=True)
    settings = f'dry_run = false\ndbus = "off"\nstate_dir = "{folder}/state"\n'
    return Observer(f'[daemon]\n{settings}{pool}', flags=["--record", str(recording)])


def course(sizes: list[int]) -> str:
    return " ".join(map(str, sizes[::SAMPLES_IN_TEN_SECONDS]))
