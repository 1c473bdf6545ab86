"""What the recipes' rigs share: servers that are local processes, and Poisson arrivals."""

import contextlib
import itertools
import json
import os
import random
import re
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "tests/integration/end_to_end"
PYTHON = "/usr/bin/python3"

# Jobs a second at each time since the start; None ends the load.
Load = Callable[[float], float | None]


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        listeners = [stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                     for _ in range(count)]
        ports = [listener.getsockname()[1] for listener in listeners]
    return ports


def wait_until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)


def wait_for_path(path: Path) -> None:
    wait_until(path.exists, str(path))


def load_through(points: list[tuple[int, int]]) -> Load:
    """Seconds and jobs a second, joined by straight lines."""

    def load(time: float) -> float | None:
        for (start, before), (end, after) in itertools.pairwise(points):
            if start <= time < end:
                return before + (after - before) * (time - start) / (end - start)
        return None

    return load


def arrivals(load: Load, chance: random.Random) -> Iterator[None]:
    """Yields at each arrival. The load is looked at ten times a second."""
    start = time.monotonic()
    offset = 0.0
    while (rate := load(offset)) is not None:
        end = offset + 0.1
        while rate > 0 and (offset := offset + chance.expovariate(rate)) < end:
            time.sleep(max(0, start + offset - time.monotonic()))
            yield
        offset = end
        time.sleep(max(0, start + offset - time.monotonic()))


class LocalServers:
    """Takes the place of systemd or a BMC. A server is a shell command, and stops on SIGTERM.

    `before_stop` is like a unit's ExecStop.
    """

    def __init__(self, folder: Path, names: list[str], command: str,
                 before_stop: str = ":") -> None:
        self.folder = folder
        self.names = names
        self.command = command
        self.before_stop = before_stop

    def powered(self) -> int:
        return len(list(self.folder.glob("*.on")))

    def starts(self) -> int:
        return len((self.folder / "starts").read_text().split())

    def start(self, name: str) -> None:
        """As an operator would, before qscale runs."""
        number = "".join(filter(str.isdigit, name))
        script = self.start_script().replace("{name}", name).replace("{number}", number)
        subprocess.run(["sh", "-c", script], cwd=self.folder, start_new_session=True, check=True)

    def start_script(self) -> str:
        run = self.command + " & echo $! >{name}.pid; wait; rm -r {name}.*"
        return "mkdir {name}.on; echo {name} >>starts; (" + run + ") >>log-{name} 2>&1 &"

    def example(self, name: str, places: dict[str, str], **pool_keys: object) -> str:
        """The pool of config/examples/NAME.toml with these servers, and `places` replaced."""
        text = (ROOT / f"config/examples/{name}.toml").read_text()
        head, servers = text[text.index("[[pool]]"):].split("[pool.servers]\n")
        for key, value in pool_keys.items():
            head = re.sub(f"^{key} = .*\n", "", head, flags=re.MULTILINE)
            head = head.replace("[[pool]]\n", f"[[pool]]\n{key} = {json.dumps(value)}\n")
        switching = "^(kind|units|names|start|stop|status) = .*\n"
        servers = re.sub(switching, "", servers, flags=re.MULTILINE)
        text = f"{head}[pool.servers]\n{servers}"
        for place, here in places.items():
            assert place in text, place
            text = text.replace(place, here)
        return text + "".join(f"{key} = {json.dumps(value)}\n" for key, value in self.keys())

    def keys(self) -> list[tuple[str, object]]:
        def script(text: str) -> list[str]:
            return ["sh", "-c", f"cd {self.folder} || exit; {text}"]

        stop = "mkdir {name}.on/end || exit 0; export MAINPID=$(cat {name}.pid); "
        stop += f"{self.before_stop}; kill $MAINPID"
        status = "test -e {name}.on || exit 3; ! test -e {name}.on/end || echo stopping"
        return [
            ("kind", "command"),
            ("names", self.names),
            ("start", script(self.start_script())),
            ("stop", script(stop)),
            ("status", script(status)),
            ("poll_interval", "1s"),
        ]

    def kill(self) -> None:
        for file in self.folder.glob("*.pid"):
            with contextlib.suppress(OSError, ValueError):
                os.killpg(os.getpgid(int(file.read_text())), signal.SIGKILL)
