"""Recordings of the real daemon, and their replay."""

import gzip
import json
import os
import signal
import subprocess

import pytest

from fake_sysfs import FakeCpus
from pool_parts import FileServers, pool, wait_for_servers
from running import QSCALE, ROOT, wait_for

SAMPLE = ROOT / "tests/data/recording/version-1.qsr"


def replayed(qscale, *arguments, **options):
    return json.loads(qscale("replay", *arguments, "--json", **options).stdout)


def assert_all_agree(output, least):
    for controller in output["agreement"]:
        assert controller["agreeing"] == controller["decisions"] >= least, controller


def wait_for_growth(file, blocks=2):
    for _ in range(blocks):
        size = file.stat().st_size
        wait_for(lambda: file.stat().st_size > size, "the recording to grow")


def test_record_then_replay_and_inspect(qscale, tmp_path):
    file = tmp_path / "machine.qsr"
    qscale("record", file, "--duration", "2s")
    output = replayed(qscale, file)
    assert_all_agree(output, 10)
    assert output["inferred"]
    assert not any("recording" in note for note in output["notes"])
    count = output["trace"]["rows"]
    assert f"{count} of {count} replayed decisions agree" in qscale("replay", file).stdout
    trace = json.loads(qscale("inspect", file, "--json").stdout)
    assert (trace["format"], trace["kind"], trace["rows"]) == ("recording", "samples", count)


def test_steering_controllers_agree_across_reloads_and_a_crash(qscale, start_daemon, tmp_path):
    tree = FakeCpus(tmp_path / "cpu").add_policies(os.cpu_count())
    files = FileServers(tmp_path / "web")
    file = tmp_path / "run.qsr"
    thrifty = "[[frequency]]\nmax_slowdown = 3\n"
    daemon = start_daemon(thrifty + pool(files.queue(), files.servers()),
                          "dry_run = false", flags=["--record", file], prefix=tree.prefix())
    files.set_jobs(20)
    wait_for_servers(daemon, on=3)
    daemon.let_run(1.2)
    daemon.configure('[[frequency]]\nmodel = "coupled"\ncoupling_alpha = 2\nperiod = "5ms"\n'
                     + pool(files.queue(), files.servers(), max=2), "dry_run = false")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for_servers(daemon, on=2)
    files.set_jobs("unreadable")
    daemon.let_run(1.25)
    wait_for_growth(file)
    daemon.stop(signal.SIGKILL)

    output = replayed(qscale, file, "--controller", "web")
    assert {controller["controller"] for controller in output["agreement"]} == {"all", "web"}
    assert_all_agree(output, 20)
    assert {2, 3} <= {level["servers"] for level in output["decisions"]["levels"]}
    assert any("not closed" in note or "cut off" in note for note in output["notes"])


def test_version_1_stays_readable_also_gzipped_from_a_pipe(qscale, tmp_path):
    output = replayed(qscale, SAMPLE)
    counts = {each["controller"]: each["decisions"] for each in output["agreement"]}
    assert counts == {"all": 300, "web": 120}
    assert output["trace"]["skipped_rows"] == 0
    assert output["trace"]["mean_jobs"] == pytest.approx(2.5459, abs=1e-4)
    (tmp_path / "packed").write_bytes(gzip.compress(SAMPLE.read_bytes()))
    with open(tmp_path / "packed") as piped:
        assert replayed(qscale, "-", stdin=piped) == output


def test_version_2_stays_readable(qscale):
    output = replayed(qscale, SAMPLE.with_name("version-2.qsr"))
    web, = output["agreement"]
    assert (web["controller"], web["decisions"]) == ("web", 62)
    assert output["trace"]["skipped_rows"] == 0
    assert output["trace"]["mean_jobs"] == pytest.approx(6.9661, abs=1e-4)
    assert "6 servers of 4 slots" in output["system"]


def test_version_3_stays_readable(qscale):
    output = replayed(qscale, SAMPLE.with_name("version-3.qsr"))
    web, = output["agreement"]
    assert (web["controller"], web["decisions"]) == ("web", 60)
    assert output["trace"]["skipped_rows"] == 0
    assert output["trace"]["mean_jobs"] == pytest.approx(11.0, abs=1e-4)


def test_a_recording_holds_the_size_that_a_guard_chose(qscale, start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 6)
    files.set_jobs("waiting_jobs 50\nrunning_jobs 0")
    daemon = start_daemon(pool(files.fresh_queue(), files.servers(), max=6), "dry_run = false",
                          flags=["--record", tmp_path / "run.qsr"])
    daemon.wait_for_metric("qscale_stalled", 1, cause="jobs_untaken")
    daemon.wait_for_metric("qscale_desired_servers", 2)
    daemon.let_run(0.5)
    daemon.stop()
    output = replayed(qscale, tmp_path / "run.qsr")
    assert_all_agree(output, 10)
    assert 2 in {level["servers"] for level in output["decisions"]["levels"]}


def test_a_what_if_with_another_configuration(qscale, tmp_path):
    config = tmp_path / "strict.toml"
    config.write_text('[[frequency]]\nname = "other"\nmax_slowdown = 1')
    recorded = replayed(qscale, SAMPLE, "--load-scale", "0.3")
    strict = replayed(qscale, SAMPLE, "--load-scale", "0.3", "--config", config)
    assert strict["agreement"] == recorded["agreement"]
    assert strict["system"] == recorded["system"]
    ours, top = strict["results"][:2]
    assert ours["mean_watts"] == pytest.approx(top["mean_watts"], rel=0.01)
    assert recorded["results"][0]["mean_watts"] < 0.95 * top["mean_watts"]


@pytest.mark.parametrize("change, flags, cause", [
    (lambda data: data[:9] + b"\4" + data[10:], [], "version 4"),
    (lambda data: data.replace(b"\r\n", b"\n"), [], "as binary"),
    (lambda data: data[:60], [], "no decisions"),
    (lambda data: data, ["--controller", "nobody"], "only 'all', 'web'"),
    (lambda data: data, ["--time-column", "1"], "does not apply"),
])
def test_refusals(qscale, tmp_path, change, flags, cause):
    (tmp_path / "file").write_bytes(change(SAMPLE.read_bytes()))
    assert cause in qscale("replay", tmp_path / "file", *flags, status=2).stderr


@pytest.mark.parametrize("command", [["record"], ["run", "--listen", "off", "--record"]])
def test_nothing_is_overwritten_and_a_refused_start_leaves_no_file(qscale, tmp_path, command):
    (tmp_path / "old").write_text("kept")
    assert "exists" in qscale(*command, tmp_path / "old", status=2).stderr
    assert (tmp_path / "old").read_text() == "kept"
    (tmp_path / "bad.toml").write_text('[[frequency]]\ncpus = "8000"')
    qscale(*command, tmp_path / "new", "--config", tmp_path / "bad.toml", status=2)
    assert not (tmp_path / "new").exists()


def test_record_ends_at_its_size_limit_or_on_a_signal(qscale, tmp_path):
    assert "size limit" in qscale("record", tmp_path / "small", "--max-size", "3kB").stderr
    assert (tmp_path / "small").stat().st_size <= 3000

    process = subprocess.Popen([QSCALE, "record", tmp_path / "open"])
    try:
        wait_for((tmp_path / "open").exists, "the recording")
        wait_for_growth(tmp_path / "open")
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "not closed" not in qscale("inspect", tmp_path / "open").stdout


def test_a_full_disk_ends_the_recording_and_not_the_daemon(qscale, start_daemon, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    small_disk = ["unshare", "--map-root-user", "--mount", "sh", "-c",
                  f'mount -t tmpfs -o size=4k none {disk} && exec "$@"', "sh"]
    daemon = start_daemon("", flags=["--record", disk / "file"], prefix=small_disk)
    wait_for(lambda: "No space left" in daemon.log(), "the full disk")
    daemon.let_run(0.5)
    assert daemon.stop() == 0

    limited = ["prlimit", "--fsize=4000"]
    assert "too large" in qscale("record", tmp_path / "cut", prefix=limited, status=1).stderr
    assert_all_agree(replayed(qscale, tmp_path / "cut"), 1)
