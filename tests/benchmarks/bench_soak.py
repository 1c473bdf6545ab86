"""Memory and descriptors over a simulated week, and over ten real minutes of use and abuse."""

import importlib
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import QSCALE, ROOT, Observer, print_table, resident_mib, verdict

sys.path.append(str(ROOT / "tests/integration"))
FakeCpus = importlib.import_module("fake_sysfs").FakeCpus

SECONDS = float(os.environ.get("QSCALE_BENCH_SECONDS", 600))
POOL = '[[pool]]\nname = "web"\nmax = 3\ntarget_wait = "1s"\nsetup_time = "1s"\n'
DAY = 86400


def usage(pid: int) -> tuple[float, int, int]:
    """Resident MiB, descriptors and threads."""
    folder = Path(f"/proc/{pid}")
    return resident_mib(pid), len(os.listdir(folder / "fd")), len(os.listdir(folder / "task"))


def report(title: str, unit: str, samples: list[tuple[float, int, int]]) -> None:
    rows = [(index + 1, f"{mib:.1f}", *rest) for index, (mib, *rest) in enumerate(samples)]
    print_table(title, (unit, "MiB", "Descriptors", "Threads"), rows)
    middle, last = samples[len(samples) // 2], samples[-1]
    verdict("flat in the second half", last[0] <= middle[0] + 1 and last[1] <= middle[1])


def simulated_week(title: str, config: str, folder: Path) -> None:
    (folder / "week.toml").write_text(config)
    command = [str(QSCALE), "replay", "-", "--config", str(folder / "week.toml")]
    draw, now, samples = random.Random(1), 0.0, []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as replay:
        assert replay.stdin
        replay.stdin.write(b"arrival_seconds,size_seconds\n")
        for day in range(1, 8):
            while now < day * DAY:
                now += draw.expovariate(1 + 4 * abs(now % DAY / DAY - 0.5))
                replay.stdin.write(f"{now:.4f},{draw.expovariate(5):.4f}\n".encode())
            samples.append(usage(replay.pid))
    assert replay.returncode == 0
    report(f"A simulated week, {title}", "Day", samples)


def live_config(folder: Path, goal: float) -> str:
    def script(text: str) -> str:
        return f'["sh", "-c", "cd {folder} && {text}", "sh", "{{name}}"]'

    return f"""[daemon]
        dry_run = false
        state_dir = "{folder}/state"
        dbus = "unix:path={folder}/bus"
        [[frequency]]
        max_slowdown = {goal}
        {POOL}period = "100ms"
        failsafe_timeout = "1s"
        queue = {{ kind = "file", path = "{folder}/queue", max_age = "1h" }}
        [pool.servers]
        kind = "command"
        names = ["w{{1..3}}"]
        start = {script("test ! -e broken && touch $1")}
        stop = {script("rm -f $1")}
        status = {script("test -e $1 || exit 3")}
        """


def start_bus(folder: Path) -> "subprocess.Popen[bytes]":
    command = ["dbus-daemon", "--session", "--nofork", f"--address=unix:path={folder}/bus"]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


def abuse(daemon: Observer, folder: Path, governor: Path, step: int) -> None:
    """One of ten things in turn."""
    broken = folder / "broken"
    match step % 10:
        case 0 | 5:
            daemon.config.write_text("x" if step % 10 else live_config(folder, 1.5 + step % 3))
            daemon.process.send_signal(signal.SIGHUP)
        case 1 | 4 | 7:
            (folder / "queue").write_text(("20", "nan", "0")[step % 10 // 3])
        case 2:
            broken.unlink() if broken.exists() else broken.touch()
        case 3:
            governor.write_text("performance\n")
        case _:
            word = {6: "pause", 8: "resume", 9: "status"}[step % 10]
            bus = f"unix:path={folder}/bus"
            subprocess.run([QSCALE, word, "--bus", bus], capture_output=True)


def real_minutes(folder: Path) -> None:
    tree = FakeCpus(folder / "cpu").add_policies(os.cpu_count() or 1)
    bus, samples, lateness = start_bus(folder), [], []
    with Observer(live_config(folder, 2), *tree.prefix()) as daemon:
        host, port = daemon.url.split("/")[2].split(":")
        for tenth in range(10):
            bus.terminate()
            bus.wait()
            bus = start_bus(folder)
            seen = []
            with socket.create_connection((host, int(port))) as stuck:
                stuck.send(b"GET /met")
                for step in range(int(SECONDS / 10)):
                    abuse(daemon, folder, tree.path(0, "scaling_governor"), step + tenth)
                    time.sleep(1)
                    lateness.append(daemon.metric('tick_lateness_seconds{controller="all"}'))
                    seen.append(usage(daemon.process.pid))
            # The least, because a running hook holds a thread and two pipes for a moment.
            samples.append((seen[-1][0], min(s[1] for s in seen), min(s[2] for s in seen)))
    bus.terminate()
    report(f"{SECONDS:.0f} s with scrapes, reloads and faults", "Tenth", samples)
    lateness.sort()
    print(f"Each second's latest tick: median {1e3 * lateness[len(lateness) // 2]:.2f} ms late, "
          f"worst {1e3 * lateness[-1]:.2f} ms")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        simulated_week("frequency", '[[frequency]]\ncpus = "0"', Path(name))
        simulated_week("pool", POOL, Path(name))
        real_minutes(Path(name))


if __name__ == "__main__":
    main()
