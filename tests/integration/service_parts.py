"""A daemon on a fake tree and a private bus. conftest.py offers the fixtures."""

import json
import os
import subprocess

import pytest

from fake_sysfs import FakeCpus
from running import wait_for

NAME = "org.qscale.Daemon1"
ALL = "[[frequency]]\nmax_slowdown = 2\n"
BUS = """<busconfig><listen>{address}</listen><auth>EXTERNAL</auth><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root may change the daemon")


class Bus:
    """Its policy allows everything, so a refusal is the daemon's own."""

    def __init__(self, folder):
        self.address = f"unix:abstract={folder}/bus"
        self.config = folder / "bus.conf"
        self.config.write_text(BUS.format(address=self.address))
        self.start()

    def start(self):
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={self.config}"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        self.process.stdout.readline()

    def stop(self):
        self.process.kill()
        self.process.communicate()

    def send(self, member, *arguments, **options):
        command = ["dbus-send", f"--bus={self.address}", "--print-reply=literal", f"--dest={NAME}",
                   "/org/qscale/Daemon1", member, *arguments]
        return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.fixture
def bus(tmp_path):
    private = Bus(tmp_path)
    yield private
    private.stop()


@pytest.fixture
def tree(tmp_path):
    return FakeCpus(tmp_path / "cpu").add_policies(2)


@pytest.fixture
def serve(start_daemon, bus, tree):
    def start(controllers=ALL, dry_run=False):
        def settings(dry):
            return f'dbus = "{bus.address}"\ndry_run = {json.dumps(dry)}'

        daemon = start_daemon(controllers, settings(dry_run), prefix=tree.prefix())
        daemon.rewrite = lambda text, dry_run=False: daemon.configure(text, settings(dry_run))
        wait_for(lambda: "answering on D-Bus" in daemon.log(), "the bus name")
        return daemon

    return start


@pytest.fixture
def ask(qscale, bus):
    return lambda *words, status=0: qscale(*words, "--bus", bus.address, status=status)


def status_of(ask, name="all"):
    return json.loads(ask("status", name, "--json").stdout)["controllers"][0]
