"""Run by tests/slurm/run, in the namespaces that it makes."""

import re
import signal

import pytest

from pool_parts import pool, servers_in, wait_for_servers, wait_for_ticks
from running import wait_for
from slurm_cluster import BOOT_SECONDS, NODES, UNPACKED, SlurmCluster

ACTIVE = "dry_run = false"
BATCH = NODES[:5]
OWN_REASON = "Reason=qscale powers it down"


@pytest.fixture(scope="module")
def one_cluster(tmp_path_factory):
    return SlurmCluster(tmp_path_factory.mktemp("slurm"))


@pytest.fixture
def slurm(one_cluster):
    """With all nodes idle."""
    one_cluster.reset()
    return one_cluster


@pytest.fixture
def start_pool(slurm, start_daemon, monkeypatch):
    monkeypatch.setenv("LD_LIBRARY_PATH", slurm.environment["LD_LIBRARY_PATH"])
    monkeypatch.setenv("SQUEUE_USERS", "nobody")  # It must not hide the jobs.

    def start(mode=ACTIVE, partition="batch", **keys):
        places = {"bin_dir": UNPACKED / "bin", "slurm_conf": slurm.conf}
        servers = {"kind": "slurm", "partition": partition, **places}
        return start_daemon(pool(None, servers, **{"max": 5, "period": "200ms", **keys}), mode)

    return start


def test_a_burst_of_mixed_widths_loses_no_job_across_a_restart(slurm, start_pool):
    daemon = start_pool(setup_time="2s", target_wait="5s")
    wait_for_servers(daemon, on=1, off=4)
    assert slurm.nodes_in("powered_down") == BATCH[1:]

    # The first job keeps the one node, so Slurm has no reason to resume any for the widest.
    widths = [1, 5, 2, 1, 3, 1]
    slurm.submit(1, until="go")
    slurm.submit(5)
    wait_for_servers(daemon, on=5)
    assert daemon.wait_for_metric("qscale_switches_total", lambda count: count >= 8) == 8
    assert daemon.wait_for_metric("qscale_setup_seconds") >= BOOT_SECONDS
    for width in widths[2:]:
        slurm.submit(width)

    slurm.stop()
    wait_for(lambda: "cannot read" in daemon.log(), "the outage to be noticed")
    slurm.start()
    (slurm.folder / "go").touch()
    wait_for(lambda: len(slurm.ended_jobs()) == len(widths), "all jobs to end", 120)
    assert sorted(slurm.ended_jobs()) == sorted(("COMPLETED", width) for width in widths)
    wait_for_servers(daemon, seconds=180, on=1, off=4)
    assert slurm.nodes_in("drain") == []
    assert "suspend n6" not in slurm.power_calls()
    assert daemon.stop() == 0


def test_a_job_wider_than_max_gets_its_nodes_from_slurm(slurm, start_pool):
    daemon = start_pool(min=0, max=2, policy="on-off")
    wait_for_servers(daemon, off=5)
    slurm.submit(4)
    wait_for(slurm.ended_jobs, "the job to end", 120)
    assert slurm.ended_jobs() == [("COMPLETED", 4)]
    wait_for_servers(daemon, off=5)


def test_a_dry_run_counts_only_jobs_that_want_nodes(slurm, start_pool):
    for _ in range(4):
        slurm.submit(1, "--nodelist=n1", exclusive=False, until="never")
    slurm.submit(2, until="never")
    slurm.submit(2, "--hold")
    slurm.submit(2, "--begin=now+1hour", "--array=1-50")
    daemon = start_pool(mode="", policy="on-off")
    wait_for(lambda: daemon.metric("qscale_desired_servers") == 3, "the choice")
    assert wait_for(lambda: daemon.metric("qscale_queue_jobs"), "a reading") == 2
    assert servers_in(daemon, "on") == 5 and slurm.power_calls() == []


def test_leaves_drained_and_excluded_nodes_alone(slurm, start_pool):
    slurm.configure("SuspendExcNodes=n[1-3]:1", "PartitionName=login Nodes=n4 SuspendTime=INFINITE")
    slurm.run("scontrol", "update", "NodeName=n5", "State=DRAIN", "Reason=bad disk")
    daemon = start_pool(min=0, policy="on-off")
    wait_for_servers(daemon, on=2, off=2, failed=1)
    wait_for_ticks(daemon, 10)
    assert sorted(slurm.power_calls()) == ["suspend n2", "suspend n3"]
    assert slurm.nodes_in("drain") == ["n5"]


@pytest.mark.parametrize("excluded, powered_down", [
    ("n4,n[1-3]:1", ["n2", "n3", "n5"]), ("last,large:1", ["n2", "n3"]),
])
def test_each_form_of_exclusion_is_honoured(slurm, start_pool, excluded, powered_down):
    sets = ["NodeSet=last Nodes=n[4-5]", "NodeSet=large Feature=big"]
    slurm.configure(*sets, f"SuspendExcNodes={excluded}")
    daemon = start_pool(min=0, policy="on-off")
    wait_for_servers(daemon, on=5 - len(powered_down), off=len(powered_down))
    wait_for_ticks(daemon, 5)
    assert sorted(slurm.power_calls()) == [f"suspend {node}" for node in powered_down]


@pytest.mark.parametrize("excluded", ["ALL", "keep"])
def test_nothing_is_powered_down_if_all_is_excluded_or_unclear(slurm, start_pool, excluded):
    slurm.configure(f"SuspendExcNodes={excluded}", "NodeSet=keep Nodes=n1")
    slurm.conf.write_text(slurm.conf.read_text().replace("NodeSet=keep Nodes=n1", ""))
    daemon = start_pool(min=0, policy="on-off", period="50ms")
    wait_for(lambda: daemon.metric("qscale_desired_servers") == 0, "the wish to shrink")
    wait_for_ticks(daemon, 20)
    assert slurm.power_calls() == []
    assert daemon.log().count("SuspendExcNodes has 'keep'") == (excluded == "keep")


def test_an_exclusion_made_a_moment_ago_is_honoured(slurm, start_pool):
    if slurm.version < (23, 2):
        pytest.skip("scontrol cannot change the exclusions")
    daemon = start_pool(min=5, policy="on-off")
    wait_for_servers(daemon, on=5)
    slurm.run("scontrol", "update", "SuspendExcNodes=n5")
    daemon.config_file.write_text(daemon.config_file.read_text().replace("min = 5", "min = 4"))
    daemon.process.send_signal(signal.SIGHUP)
    assert wait_for(slurm.power_calls, "a power-down") == ["suspend n4"]


def test_an_administrators_reboot_is_not_cancelled(slurm, start_pool):
    slurm.run("scontrol", "update", "NodeName=n5", "State=POWER_DOWN_ASAP", OWN_REASON)
    wait_for(lambda: slurm.nodes_in("powered_down") == ["n5"], "the power-down")
    slurm.submit(1, "--nodelist=n5", until="never")
    wait_for(lambda: slurm.run("squeue", "-h", "-t", "RUNNING"), "the job to start", 120)
    slurm.run("scontrol", "reboot", "ASAP", "n5")
    daemon = start_pool(min=5)
    wait_for_servers(daemon, on=5)
    wait_for_ticks(daemon, 10)
    assert slurm.nodes_in("reboot_requested") == slurm.nodes_in("drain") == ["n5"]
    slurm.run("scontrol", "cancel_reboot", "n5")


def test_no_node_is_powered_up_for_jobs_that_it_could_not_run(slurm, start_pool):
    slurm.submit(2, "--constraint=big", until="never")
    wait_for(lambda: slurm.nodes_in("allocated") == ["n1", "n2"], "the job to start")
    for wish in ["--constraint=big|big", "--gres=card:1", "--exclude=n[3-5]"]:
        slurm.submit(1, wish)
    daemon = start_pool(min=0, policy="on-off")
    assert wait_for(lambda: daemon.metric("qscale_queue_jobs"), "a reading") == 1
    wait_for_servers(daemon, on=2, off=3)


def test_a_drain_begun_since_the_last_reading_is_kept(slurm, start_pool):
    daemon = start_pool(min=5, period="60s")
    wait_for_servers(daemon, on=5)
    slurm.run("scontrol", "update", "NodeName=n5", "State=DRAIN", "Reason=bad disk")
    settings = daemon.config_file.read_text()
    daemon.config_file.write_text(re.sub(r"(min|max) = 5", r"\1 = 3", settings))
    daemon.process.send_signal(signal.SIGHUP)
    assert wait_for(slurm.power_calls, "a power-down") == ["suspend n4"]
    assert slurm.run("sinfo", "-h", "-R", "-n", "n5", "-o", "%E") == "bad disk\n"


def test_a_power_down_that_slurmctld_forgot_strands_no_node(slurm, start_pool):
    # n1 is still draining at the restart; n2 is already off, but slurmctld has not saved that.
    slurm.submit(1, "--nodelist=n1", until="end")
    wait_for(lambda: slurm.nodes_in("allocated") == ["n1"], "the job to start")
    slurm.run("scontrol", "update", "NodeName=n1", "State=POWER_DOWN_ASAP", OWN_REASON)
    slurm.run("scontrol", "update", "NodeName=n2", "State=DRAIN", OWN_REASON)
    slurm.end_slurmd("n2")
    slurm.configure("SlurmdTimeout=0")
    assert slurm.nodes_in("drain") == ["n1", "n2"] and slurm.nodes_in("power_down") == []

    daemon = start_pool(min=5)
    wait_for_servers(daemon, seconds=120, on=5)
    (slurm.folder / "end").touch()
    assert wait_for(slurm.ended_jobs, "the job to end") == [("COMPLETED", 1)]


def test_says_what_is_wrong_with_the_cluster(slurm, start_pool):
    slurm.configure("SuspendTime=INFINITE")
    misnamed, unprepared = start_pool(mode="", partition="bacth"), start_pool(policy="on-off")
    wait_for(lambda: "check the partition's name" in misnamed.log(), "the warning")
    wait_for(lambda: "power saving must be set up" in unprepared.log(), "the warning")
    assert slurm.nodes_in("idle") == NODES and slurm.nodes_in("drain") == []
