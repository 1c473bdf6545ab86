"""Steering a running daemon: D-Bus on a private bus, reloads, and what systemd is told."""

import os
import re
import signal
import socket
import subprocess
import xml.etree.ElementTree as xml

import pytest

from fake_sysfs import FakeCpus
from pool_parts import FileServers, pool, wait_for_servers, wait_for_ticks
from running import QSCALE, ROOT, wait_for
from service_parts import ALL, NAME, needs_root, status_of


def test_status_is_one_screen_with_predicted_beside_observed(serve, ask, bus):
    daemon = serve(dry_run=True)
    wait_for(lambda: "predicted_jobs" in status_of(ask), "a prediction")
    screen = ask("status").stdout
    assert re.search(r"jobs +predicted [\d.]+ +observed [\d.]+", screen)
    assert "(dry-run)" in screen and "would choose" in screen and "  why  " in screen
    assert "GHz" in bus.send(f"{NAME}.Plan", "string:all").stdout
    assert "no controller" in bus.send(f"{NAME}.Plan", "string:none").stderr
    assert daemon.stop() == 0
    assert "is not running" in ask("status", status=1).stderr


def test_the_introspection_file_matches_the_daemon(serve, bus):
    def members(root):
        interface = root.find(f"interface[@name='{NAME}']")
        return {(each.tag, each.get("name")): [arg.attrib for arg in each.findall("arg")]
                for each in interface}

    serve()
    live = bus.send("org.freedesktop.DBus.Introspectable.Introspect").stdout
    shipped = xml.parse(ROOT / f"systemd/{NAME}.xml").getroot()
    assert members(xml.fromstring(live.strip())) == members(shipped)


@needs_root
def test_an_ordinary_user_may_read_but_not_change(serve, bus, ask):
    serve()
    nobody = {"user": 65534, "group": 65534}
    assert bus.send(f"{NAME}.Status", **nobody).returncode == 0
    for call in (["Pause", "string:"], ["Resume", "string:"], ["Reload"],
                 ["Override", "string:all", "string:min", "double:60"]):
        assert "AccessDenied" in bus.send(f"{NAME}.{call[0]}", *call[1:], **nobody).stderr
    assert status_of(ask)["mode"] == "active"


@needs_root
def test_a_pause_restores_and_outlasts_a_reload(serve, ask, tree):
    before = tree.settings()
    daemon = serve()
    assert tree.settings() != before
    ask("pause")
    ask("reload")
    daemon.let_run(0.2)
    assert tree.settings() == before
    assert status_of(ask)["mode"] == "paused"
    ask("resume", "all")
    assert tree.settings() != before
    assert daemon.stop() == 0
    assert tree.settings() == before


@needs_root
def test_an_override_holds_a_level_and_expires(serve, ask, tree):
    serve("[[frequency]]\nmax_slowdown = 1")
    ask("override", "all", "1.1GHz", "--for", "1h")
    wait_for(lambda: tree.frequency(1) == 1_200_000, "the held level")
    assert status_of(ask)["override_seconds_left"] > 3000
    ask("override", "all", "min", "--for", "0.2s")
    wait_for(lambda: tree.frequency(1) == 2_400_000, "the end of the override")
    wait_for(lambda: status_of(ask)["mode"] == "active", "the status to follow")
    for words, message in [(("all", "1800"), "has no unit"), (("all", "9GHz"), "out of range"),
                           (("al", "max"), "did you mean 'all'"),
                           (("all", "max", "--for", "2d"), "at most 24 h")]:
        assert message in ask("override", *words, status=2).stderr


@needs_root
def test_a_reload_keeps_estimates_and_pools_and_a_bad_one_changes_nothing(serve, ask, tmp_path):
    files = FileServers(tmp_path / "web")
    files.set_jobs(20)
    daemon = serve(ALL + pool(files.queue(), files.servers()))
    wait_for_servers(daemon, on=3)
    seen = daemon.metric("qscale_server_seconds_total")
    wait_for(lambda: "load" in status_of(ask), "an estimate")
    calls = files.calls()

    daemon.rewrite(ALL.replace("2", "1.5") + pool(files.queue(), files.servers()))
    ask("reload")
    assert "load" in status_of(ask)
    for text, message in [("[[frequency]]\nperod = 1", "did you mean 'period'"),
                          ('[[frequency]]\nlevels = ["9GHz"]', "outside the range")]:
        daemon.rewrite(text)
        assert message in ask("reload", status=2).stderr
    assert daemon.metric("qscale_max_slowdown_ratio") == 1.5
    assert daemon.metric("qscale_last_reload_failed") == 1
    assert daemon.metric("qscale_server_seconds_total") >= seen
    daemon.wait_for_metric("qscale_server_seconds_total", lambda seconds: seconds > seen)
    assert files.calls() == calls

    ask("override", "web", "2")
    wait_for_servers(daemon, on=2)


def test_sighup_switches_the_dry_run_off_and_on(serve, tree):
    before = tree.settings()
    daemon = serve(dry_run=True)
    for dry_run in (False, True):
        daemon.rewrite(ALL, dry_run)
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.metric("qscale_mode", mode="dry-run") == dry_run, "the reload")
        assert (tree.settings() == before) == dry_run


def test_a_reload_that_cannot_take_over_goes_back(serve, tree, tmp_path):
    daemon = serve(ALL + 'cpus = "0"')
    other = tmp_path / "other.toml"
    other.write_text(daemon.config_file.read_text().replace('"0"', '"1"').replace("/state", "/own"))
    with subprocess.Popen([*tree.prefix(), QSCALE, "run", "--config", other]) as rival:
        try:
            wait_for(lambda: tree.read(1, "scaling_governor") == "userspace", "the other instance")
            daemon.rewrite(ALL)
            daemon.process.send_signal(signal.SIGHUP)
            wait_for(lambda: daemon.metric("qscale_last_reload_failed"), "the refusal")
        finally:
            rival.terminate()
    assert daemon.metric("qscale_mode", controller="0", mode="active") == 1
    assert tree.read(0, "scaling_governor") == "userspace"


def test_failsafe_is_signalled_when_it_starts_and_ends(serve, bus, tmp_path):
    files = FileServers(tmp_path / "web")
    serve(pool(files.queue(), files.servers(), failsafe_timeout="200ms"))
    heard = tmp_path / "heard"
    with open(heard, "w") as output:
        monitor = subprocess.Popen(
            ["dbus-monitor", "--address", bus.address, "member=Failsafe"], stdout=output
        )
    try:
        wait_for(heard.read_text, "the monitor")
        for jobs, active in (("nan", "true"), (1, "false")):
            files.set_jobs(jobs)
            signalled = rf'"web"\s+string "no_reading"\s+boolean {active}'
            wait_for(lambda: re.search(signalled, heard.read_text()), "the signal")
    finally:
        monitor.kill()
        monitor.wait()


def test_ticks_go_on_while_the_bus_is_away_and_a_scraper_is_stuck(serve, bus, ask):
    daemon = serve()
    host, port = daemon.url.split("/")[2].split(":")
    with socket.create_connection((host, int(port))) as scraper:
        scraper.send(b"GET /metr")
        bus.stop()
        daemon.let_run(0.5)
        bus.start()
        wait_for(lambda: daemon.log().count("answering on D-Bus") == 2, "the bus name again")
    assert status_of(ask)["mode"] == "active"
    assert daemon.log().count("D-Bus is unavailable") == 1


def test_systemd_hears_of_readiness_status_and_life(start_daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}{os.getpid()}")
        systemd.settimeout(30)
        daemon = start_daemon(ALL, prefix=["env", f"NOTIFY_SOCKET=@{tmp_path.name}{os.getpid()}"])
        heard = [systemd.recv(1000).decode() for _ in range(3)]
        assert daemon.stop() == 0
    assert heard[:2] == ["READY=1", "WATCHDOG=1"]
    assert heard[2].startswith("STATUS=all (dry-run)")


def test_256_cpus_stay_under_500_series(start_daemon, tmp_path):
    tree = FakeCpus(tmp_path / "cpu").add_policies(256)
    daemon = start_daemon(ALL, "dry_run = false", prefix=tree.prefix())
    wait_for(lambda: daemon.metric("qscale_requested_frequency_hertz"), "the frequencies")
    assert len(re.findall(r"^\w", daemon.page(), re.MULTILINE)) < 500


@pytest.mark.parametrize("servers", [{"kind": "systemd", "units": ["worker@1.service"]},
                                     {"kind": "cores", "unit": "batch.slice"}])
def test_an_absent_bus_is_not_bad_input(qscale, tmp_path, servers):
    config = tmp_path / "qscale.toml"
    config.write_text(f'[daemon]\ndry_run = false\ndbus = "off"\nstate_dir = "{tmp_path}/state"\n'
                      + pool(FileServers(tmp_path).queue(), servers))
    without_bus = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/no-bus"}
    result = qscale("run", "--config", config, "--listen", "off", status=1, env=without_bus)
    assert len(result.stderr.splitlines()) == 1
    assert "cannot have systemd" in result.stderr


def test_systemd_tries_again_without_end_unless_the_input_is_bad():
    unit = next(ROOT.glob("systemd/qscale.service*")).read_text().splitlines()
    assert {"Restart=on-failure", "RestartPreventExitStatus=2"} <= set(unit)
    assert "StartLimitIntervalSec=0" in unit[:unit.index("[Service]")]


def test_a_reload_that_one_pool_cannot_follow_changes_no_pool(start_daemon, tmp_path):
    files = FileServers(tmp_path / "servers", on=["w1"])
    files.set_jobs(50)
    web = pool(files.queue(), files.servers())
    units = pool(files.queue(), {"kind": "systemd", "units": ["worker@1.service"]}, name="units")
    without_bus = ["env", f"DBUS_SYSTEM_BUS_ADDRESS=unix:path={tmp_path}/no-bus"]
    daemon = start_daemon(units + web, prefix=without_bus)

    def reload(pools, answer):
        before = daemon.log().count(answer)
        daemon.configure(pools, "dry_run = false")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.log().count(answer) > before, answer)

    refusal = "keeping the running configuration: cannot have systemd"
    reload(units + web, refusal)
    wait_for_ticks(daemon, 20)
    wait_for_ticks(daemon, 20, "units")
    assert daemon.metric("qscale_last_reload_failed") == 1
    assert files.calls() == []
    assert not daemon.state_dir.exists()

    reload(web, "reloaded the configuration")
    wait_for_servers(daemon, on=3)
    reload(pool(files.queue(), files.servers(), max=2) + units, refusal)
    wait_for_ticks(daemon, 40)
    assert files.powered() == ["w1", "w2", "w3"]
    assert daemon.metric("qscale_ticks_total", controller="units") is None
