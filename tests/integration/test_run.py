"""The daemon on this machine's real run queue, and on a fake cpufreq tree."""

import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from fake_sysfs import LEVELS, FakeCpus
from running import QSCALE, wait_for

CPUS = sorted(os.sched_getaffinity(0))
THRIFTY = "[[frequency]]\nmax_slowdown = 3"
ACTIVE = "dry_run = false"


@pytest.fixture
def tree(tmp_path):
    return FakeCpus(tmp_path / "cpu").add_policies(os.cpu_count())


@contextmanager
def endless_job(cpu):
    job = subprocess.Popen(["taskset", "-c", str(cpu), sys.executable, "-c", "while True: pass"])
    try:
        yield
    finally:
        job.kill()
        job.wait()


def is_lowered(tree):
    return any((tree.frequency(cpu) or max(LEVELS)) < max(LEVELS) for cpu in CPUS)


def test_without_a_configuration_a_terminal_shows_a_live_line():
    ours, theirs = pty.openpty()
    command = [QSCALE, "run", "--duration", "3s", "--listen", "off"]
    assert subprocess.run(command, stdout=theirs, stderr=theirs, timeout=60).returncode == 0
    screen = os.read(ours, 65536).decode()
    assert "dry run" in screen
    assert screen.count("all: jobs predicted") >= 3
    assert "predicted -" not in screen.splitlines()[-1]


@pytest.mark.parametrize("sensor", ["auto", "total"])
def test_metrics_show_the_real_queue_beside_a_prediction(start_daemon, sensor):
    daemon = start_daemon("", daemon=f'sensor = "{sensor}"')
    wait_for(lambda: daemon.metric("qscale_predicted_jobs") is not None, "a prediction")
    with endless_job(CPUS[0]), endless_job(CPUS[0]), endless_job(CPUS[0]):
        daemon.wait_for_metric("qscale_observed_jobs", lambda jobs: jobs > 2.8)
    assert daemon.metric("qscale_observed_job_seconds_total", controller="all") > 2
    assert daemon.metric("qscale_mode", mode="dry-run") == 1
    assert daemon.metric("qscale_observed_response_seconds") is None
    assert daemon.stop() == 0
    assert not daemon.state_dir.exists()


@pytest.mark.idle
@pytest.mark.parametrize("table", [True, False])
def test_frequency_follows_the_load_and_is_restored(start_daemon, tmp_path, table):
    tree = FakeCpus(tmp_path / "cpu").add_policies(os.cpu_count(), table=table)
    before = tree.settings()
    daemon = start_daemon(THRIFTY, daemon=ACTIVE, prefix=tree.prefix())
    wait_for(lambda: is_lowered(tree), "a lower frequency")
    with ExitStack() as jobs:
        for cpu in CPUS:
            jobs.enter_context(endless_job(cpu))
        wait_for(lambda: daemon.metric("qscale_saturated") == 1, "saturation")
        wait_for(lambda: all(tree.frequency(cpu) == max(LEVELS) for cpu in CPUS), "the top")
    wait_for(lambda: is_lowered(tree), "a lower frequency again")
    assert daemon.stop(signal.SIGINT) == 0
    assert tree.settings() == before


def test_only_the_named_cpus_are_touched(start_daemon, tmp_path):
    tree = FakeCpus(tmp_path / "cpu").add_policies(2)
    start_daemon(THRIFTY + '\ncpus = "0"', daemon=ACTIVE, prefix=tree.prefix())
    assert [tree.read(cpu, "scaling_governor") for cpu in (0, 1)] == ["userspace", "schedutil"]


@pytest.mark.parametrize("setting, flags", [("", ()), (ACTIVE, ("--dry-run",))])
def test_a_dry_run_says_what_it_would_choose_and_writes_nothing(start_daemon, tree, setting, flags):
    before = tree.settings()
    daemon = start_daemon(THRIFTY, daemon=setting, flags=flags, prefix=tree.prefix())
    wait_for(lambda: daemon.metric("qscale_chosen_frequency_hertz"), "a choice")
    assert wait_for(lambda: daemon.metric("qscale_delivered_frequency_hertz"), "a reading") == 2.4e9
    assert daemon.metric("qscale_requested_frequency_hertz") is None
    assert tree.settings() == before


def test_kinds_of_cpu_get_their_own_controllers(start_daemon, tmp_path):
    tree = FakeCpus(tmp_path / "cpu").add_policies(1).add_policies(1, levels=LEVELS[:3])
    daemon = start_daemon(THRIFTY, prefix=tree.prefix())
    assert daemon.metric("qscale_controller_info", controller="all:0") == 1
    assert daemon.metric("qscale_controller_info", controller="all:1") == 1


@pytest.mark.parametrize("lack", ["cpufreq", "root"])
def test_without_cpufreq_or_root_it_says_so_and_still_predicts(start_daemon, tree, lack):
    prefix = tree.prefix()
    for policy in tree.root.glob("cpufreq/policy*"):
        for file in policy.iterdir():
            file.chmod(0o444) if lack == "root" else file.unlink()
    if lack == "root":
        prefix += ["setpriv", "--bounding-set=-all", "--inh-caps=-all"]
    daemon = start_daemon(THRIFTY, daemon=ACTIVE, prefix=prefix)
    wait_for(lambda: daemon.metric("qscale_predicted_jobs") is not None, "a prediction")
    assert lack in daemon.log().split("can only observe and predict")[1].splitlines()[0]
    assert daemon.metric("qscale_mode", mode="dry-run") == 1


@pytest.mark.parametrize(
    "line, message",
    [
        ('period = "10GHz"', "qscale.toml:6: frequency.period: '10GHz' has the wrong unit"),
        ("max_slowdwon = 2", "did you mean 'max_slowdown'?"),
        ('levels = ["1GHz", "5GHz"]', "qscale.toml:6: frequency.levels: 5 GHz is outside"),
        ('cpus = "0"', "CPUs 0-1 share one frequency"),
        ('cpus = "0-7"', "has no CPU 2-7"),
        ("", "Address already in use"),
    ],
)
def test_a_fault_gives_one_message_and_touches_nothing(qscale, tmp_path, line, message):
    tree = FakeCpus(tmp_path / "cpu").add_policies(1, cpus_each=2)
    before = tree.settings()
    with socket.create_server(("127.0.0.1", 0)) as busy:
        config = tmp_path / "qscale.toml"
        config.write_text(
            f'[daemon]\n{ACTIVE}\nlisten = "127.0.0.1:{busy.getsockname()[1]}"\n'
            f'state_dir = "{tmp_path}/state"\n[[frequency]]\n{line}\n'
        )
        # Without a bad line, only the port is at fault, and that may pass.
        result = qscale("run", "--config", config, status=2 if line else 1, prefix=tree.prefix())
    assert len(result.stderr.splitlines()) == 1
    assert message in result.stderr
    assert tree.settings() == before
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("command", [("check",), ("replay",), ("run", "--config")])
def test_a_directory_is_not_a_file(qscale, tmp_path, command):
    assert "is a directory" in qscale(*command, tmp_path, status=2).stderr
