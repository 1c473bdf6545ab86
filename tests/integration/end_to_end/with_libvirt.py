import signal

import pytest

from libvirt_host import LibvirtHost
from pool_parts import FileServers, pool, wait_for_servers
from running import wait_for

ACTIVE = "dry_run = false"


@pytest.fixture(scope="module")
def both_hosts():
    hosts = [LibvirtHost(["vm1", "vm2"]), LibvirtHost(["vm3", "vm4"])]
    try:
        for host in hosts:
            host.set_up()
        yield hosts
    finally:
        for host in hosts:
            host.remove()


@pytest.fixture
def hosts(both_hosts):
    """With all guests shut off."""
    for host in both_hosts:
        host.process.send_signal(signal.SIGCONT)
        if host.process.poll() is not None:
            host.start()
        for name in host.virsh("list", "--name").split():
            host.virsh("destroy", name)
        for name in host.names:
            host.virsh("managedsave-remove", name)
    return both_hosts


@pytest.fixture
def files(tmp_path):
    return FileServers(tmp_path / "web")


def guests_of(hosts, **keys):
    consoles = " ".join(f"{host.folder}/$1.console" for host in hosts)
    return {
        "kind": "libvirt",
        "uris": [host.uri for host in hosts],
        "domains": ["vm*"],
        "ready": {"command": ["sh", "-c", f"grep -qs . {consoles}", "sh", "{name}"]},
        "poll_interval": "250ms",
        **keys,
    }


@pytest.mark.parametrize(
    "off_state, seen_as",
    [
        ("shutdown", "shut off (shutdown)"),
        ("suspend", "paused (user)"),
        ("managed-save", "shut off (saved)"),
    ],
)
def test_starts_and_stops_guests(hosts, start_daemon, files, off_state, seen_as):
    host = hosts[0]
    files.set_jobs(20)
    servers = guests_of([host], off_state=off_state)
    # This policy shrinks soonest.
    daemon = start_daemon(pool(files.queue(), servers, max=2, policy="on-off"), ACTIVE)
    wait_for_servers(daemon, on=2)
    wait_for(lambda: (daemon.metric("qscale_setup_seconds") or 0) > 1, "the boot to be measured")
    files.set_jobs(0)
    wait_for_servers(daemon, seconds=120, on=1, off=1)
    assert host.virsh("domstate", "vm2", "--reason") == seen_as
    files.set_jobs(20)
    wait_for_servers(daemon, on=2)
    assert host.running() == ["vm1", "vm2"]
    assert daemon.metric("qscale_errors_total", part="actuator") == 0
    assert daemon.stop() == 0


def test_a_shutdown_that_is_missed_during_the_boot_is_sent_again(hosts, start_daemon, files):
    host = hosts[0]
    servers = guests_of([host], ready=None, resend_after="1s")
    daemon = start_daemon(pool(files.queue(), servers, max=1), ACTIVE)
    wait_for_servers(daemon, on=1)
    host.virsh("start", "vm2")
    wait_for(lambda: "vm2 is off" in daemon.log(), "the surplus guest to stop", 60)
    assert host.virsh("domstate", "vm2", "--reason") == "shut off (shutdown)"


def test_a_dry_run_sees_the_guests_and_starts_none(hosts, start_daemon, files):
    files.set_jobs(20)
    daemon = start_daemon(pool(files.queue(), guests_of(hosts), max=4))
    wait_for(lambda: daemon.metric("qscale_desired_servers") == 4, "the choice")
    wait_for_servers(daemon, off=4)
    assert [host.running() for host in hosts] == [[], []]


def test_survives_a_restart_of_libvirtd(hosts, start_daemon, files, tmp_path):
    host, other = hosts[0], FileServers(tmp_path / "other")
    daemon = start_daemon(
        pool(files.queue(), guests_of([host]), max=2, failsafe_timeout="1s")
        + pool(other.queue(), other.servers(), name="other"),
        ACTIVE,
    )
    wait_for_servers(daemon, on=1)
    guests = host.guest_processes()
    host.stop()
    other.set_jobs(20)
    wait_for_servers(daemon, "other", on=3)
    wait_for(lambda: daemon.metric("qscale_failsafe", reason="servers_unreachable"), "the alarm")
    files.set_jobs(20)
    host.start()
    assert daemon.log().count("cannot read") == 1
    wait_for_servers(daemon, on=2)
    assert set(guests) < set(host.guest_processes())


@pytest.mark.parametrize("fault", [signal.SIGSTOP, signal.SIGKILL], ids=["hangs", "dies"])
def test_two_hosts_are_one_pool_that_outlives_one(hosts, start_daemon, files, fault):
    first, second = hosts
    first.virsh("start", "vm1")
    daemon = start_daemon(pool(files.queue(), guests_of(hosts), max=3), ACTIVE)
    wait_for_servers(daemon, on=1, off=3)
    first.process.send_signal(fault)
    wait_for_servers(daemon, on=1, unreachable=2)
    assert second.running() == ["vm3"]
    files.set_jobs(20)
    wait_for_servers(daemon, on=2, unreachable=2)
    if fault == signal.SIGSTOP:
        first.process.send_signal(signal.SIGCONT)
        wait_for_servers(daemon, on=3, unreachable=0)
    assert daemon.stop() == 0
