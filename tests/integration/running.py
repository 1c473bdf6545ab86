"""Drives a real qscale daemon."""

import os
import re
import signal
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
QSCALE = str(Path(os.environ.get("QSCALE_BINARY", ROOT / "build/qscale")).resolve())


def wait_for(condition, what, seconds=30):
    """Polls until `condition` gives something true, and returns that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=10) as reply:
        return reply.read().decode()


def says_ok(url):
    """For a health page, which may fail for a moment on a busy machine."""
    try:
        return fetch(url) == "ok\n"
    except urllib.error.HTTPError:
        return False


class Daemon:
    """`controllers` is TOML; `daemon` adds lines to [daemon]; `prefix` goes before the command."""

    def __init__(self, folder, name, controllers, daemon="", flags=(), prefix=()):
        self.config_file = folder / f"{name}.toml"
        self.log_file = folder / f"{name}.log"
        self.state_dir = folder / "state"
        self.url = None
        self.configure(controllers, daemon)
        command = [*prefix, QSCALE, "run", "--config", self.config_file, *flags]
        with open(self.log_file, "w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def configure(self, controllers, daemon=""):
        bus = "" if "dbus" in daemon else 'dbus = "off"'
        self.config_file.write_text(
            f'[daemon]\nlisten = "127.0.0.1:0"\nstate_dir = "{self.state_dir}"\n'
            f"{bus}\n{daemon}\n{controllers}\n"
        )

    def wait_until_listening(self):
        def address():
            assert self.process.poll() is None, self.log()
            return re.search(r"http://\S+/metrics", self.log())

        self.url = wait_for(address, "the metrics server").group()

    def log(self):
        return self.log_file.read_text()

    def page(self):
        return fetch(self.url)

    def metric(self, name, **labels):
        """The first series of that name with those labels, or None."""
        for found, value in re.findall(rf"^{name}(\{{.*\}})? (\S+)$", self.page(), re.MULTILINE):
            if all(f'{key}="{text}"' in found for key, text in labels.items()):
                return float(value)
        return None

    def wait_for_metric(self, name, wanted=lambda _: True, seconds=30, **labels):
        """Returns the series' value once it is `wanted`, a number or a condition.

        A series is absent until its first decision, and may lag the servers, a file or the log by
        some ticks. So read one only once where it must stay as it is, or stay absent.
        """
        holds = wanted if callable(wanted) else lambda value: value == wanted
        seen = []

        def is_wanted():
            seen.append(self.metric(name, **labels))
            return seen[-1] is not None and holds(seen[-1])

        try:
            wait_for(is_wanted, f"{name} {labels}", seconds)
        except AssertionError as error:
            raise AssertionError(f"{error}; it is {seen[-1:]}\n{self.log()}") from None
        return seen[-1]

    def let_run(self, seconds):
        """Returns after a tick that is at least that much later. Idle CPUs get few ticks."""
        time.sleep(seconds)
        ticks = self.wait_for_metric("qscale_ticks_total")
        self.wait_for_metric("qscale_ticks_total", lambda later: later > ticks)

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(timeout=60)
