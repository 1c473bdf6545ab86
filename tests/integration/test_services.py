"""Slots, percentiles, partial sources, schedules and what is learnt, in the running daemon."""

import datetime
import gzip
import json
import shutil
import signal

import pytest

from pool_parts import FileServers, pool, wait_for_servers, wait_for_ticks
from running import ROOT, wait_for

STEERING = "dry_run = false"
LEARNT_SAMPLE = ROOT / "tests/data/learnt/version-1.learnt"


def listing(files, jobs):
    """Servers that each report this many jobs while they are on."""
    script = (f"for i in $(seq {files.count}); do "
              f"test -e w$i.on && echo w$i on {jobs} || echo w$i off 0; done")
    return files.servers(names=None, status=None, list=files.script(script), poll_interval="100ms")


def unpacked(file):
    return json.loads(gzip.decompress(file.read_bytes()))


def wait_for_log(daemon, text):
    wait_for(lambda: text in daemon.log(), f"'{text}' in the log", 60)


def test_servers_with_slots_are_sized_by_them_and_each_change_is_explained(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 12, ["w1"])
    files.set_jobs("waiting_jobs 16\nrunning_jobs 8")
    daemon = start_daemon(pool(files.queue(), files.servers(), slots=8), STEERING)
    wait_for(lambda: len(files.powered()) >= 3, "three servers")
    files.set_jobs("waiting_jobs 0\nrunning_jobs 24")
    wait_for_ticks(daemon, 150)
    wait_for(lambda: 3 <= len(files.powered()) <= 5, "about four servers", 60)
    assert " demand " in daemon.log() and " + backlog " in daemon.log()
    demand = daemon.wait_for_metric("qscale_size_term_servers", term="demand")
    assert demand == pytest.approx(3, abs=0.5)


def test_counts_that_contradict_slots_are_reported_once(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 3, ["w1", "w2"])
    files.set_jobs(8)
    daemon = start_daemon(pool(files.queue(), listing(files, 4), max=3))
    wait_for_log(daemon, "set slots = 4")
    wait_for_ticks(daemon, 40)
    assert daemon.log().count("set slots") == 1
    assert daemon.metric("qscale_likely_slots") == 4
    assert daemon.metric("qscale_observed_busy_ratio") is None


def test_a_source_that_counts_only_waiting_jobs_still_gets_a_job_its_server(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 5, ["w1", "w2", "w3", "w4"])
    daemon = start_daemon(pool(files.queue(), listing(files, 1), max=5), STEERING)
    wait_for_log(daemon, "give it as waiting_jobs")
    files.set_jobs(1)
    wait_for_servers(daemon, on=5)


def test_inferred_jobs_never_show_that_a_pool_is_empty(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 2, ["w1", "w2"])
    files.set_jobs("waiting_jobs 0")
    servers = files.servers(join=None, drain=None, stop_when="pool-empty")
    daemon = start_daemon(pool(files.queue(), servers), STEERING)
    wait_for(lambda: daemon.metric("qscale_queue_jobs") == 0, "the guess to reach zero", 90)
    wait_for_ticks(daemon, 20)
    assert files.powered() == ["w1", "w2"]


def test_refused_jobs_grow_the_pool_and_miss_the_goal(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web", 6, ["w1"])
    daemon = start_daemon(pool(files.queue(), files.servers(), max=6), STEERING)
    totals = {"arrivals": 0, "completions": 0}

    def refuse_most():
        on = len(files.powered())
        totals["arrivals"] += 20
        totals["completions"] += on
        files.set_jobs(f"jobs {on}\n" + "\n".join(f"{key} {n}" for key, n in totals.items()))
        return daemon.metric("qscale_goal_unreachable", cause="max") == 1

    wait_for(refuse_most, "the pool to be too small", 60)
    assert daemon.metric("qscale_goal_ratio") > 10
    assert daemon.metric("qscale_refused_jobs_total") > 0
    assert daemon.metric("qscale_desired_servers") == 6
    wait_for(lambda: len(files.powered()) == 6, "the last starts")
    wait_for_log(daemon, "raise max")


def test_a_scheduled_event_raises_the_pool(start_daemon, tmp_path):
    files = FileServers(tmp_path / "web")
    events = [{"min": 2}, {"min": 3, "dates": ["2001-01-01"]}]
    daemon = start_daemon(pool(files.queue(), files.servers(), schedule=events), STEERING)
    wait_for_servers(daemon, on=2, off=1)
    # While a new daemon watches the load, that is the limit which keeps the second server.
    daemon.wait_for_metric("qscale_size_limit", 1, limit="schedule")


def test_what_is_learnt_survives_a_restart_and_is_recorded(qscale, start_daemon, tmp_path):
    files = FileServers(tmp_path / "web")
    config = pool(files.queue(), files.servers(), setup_time="1h")
    files.set_jobs(9)
    first = start_daemon(config, STEERING)
    wait_for_servers(first, on=3)
    first.wait_for_metric("qscale_estimated_setup_seconds", lambda seconds: seconds < 60)
    first.stop()

    second = start_daemon(config, flags=["--record", tmp_path / "run.qsr"])
    second.wait_for_metric("qscale_desired_servers")
    wait_for_ticks(second, 30)
    assert second.metric("qscale_estimated_setup_seconds") < 60
    second.stop()
    agreement, = json.loads(qscale("replay", tmp_path / "run.qsr", "--json").stdout)["agreement"]
    assert agreement["agreeing"] == agreement["decisions"] > 0


def later_version(data):
    return gzip.compress(json.dumps({**json.loads(gzip.decompress(data)), "version": 3}).encode())


@pytest.mark.parametrize("damage, cause", [
    (lambda data: data[:-9], "cut off"),
    (lambda data: b"", "not what qscale writes"),
    (later_version, "version 3")])
def test_a_damaged_file_is_set_aside(start_daemon, tmp_path, damage, cause):
    files = FileServers(tmp_path / "web")
    (tmp_path / "state").mkdir()
    damaged = damage(LEARNT_SAMPLE.read_bytes())
    (tmp_path / "state/web.learnt").write_bytes(damaged)
    daemon = start_daemon(pool(files.queue(), files.servers()))
    wait_for_ticks(daemon, 3)
    assert cause in daemon.log()
    assert (tmp_path / "state/web.learnt.damaged").read_bytes() == damaged


def saved_again(start_daemon, tmp_path, sample):
    """The parts of a sample, and those that a daemon writes after it has read that."""
    files = FileServers(tmp_path / "web")
    files.set_jobs("no reading, so that nothing more is learnt")
    (tmp_path / "state").mkdir()
    file = tmp_path / "state/web.learnt"
    shutil.copy(sample, file)
    daemon = start_daemon(pool(files.queue(), files.servers(), target_wait="5s"))
    wait_for_ticks(daemon, 3)
    daemon.stop()
    saved = unpacked(file)
    assert (saved["version"], saved["from_trace"]) == (2, False)
    return unpacked(sample)["parts"], saved["parts"]


def test_version_1_keeps_its_history_job_sizes_and_setup_time(start_daemon, tmp_path):
    sample, saved = saved_again(start_daemon, tmp_path, LEARNT_SAMPLE)
    minutes = int(sample["load"][2])
    assert minutes > 60 and saved["history"] == sample["load"][:3 + minutes]
    kept = {"job_sizes", "setup_time", "demand", "budget"} & set(sample)
    assert "job_sizes" in kept and all(saved[name] == sample[name] for name in kept)


def test_version_1_keeps_a_measured_setup_time(qscale, tmp_path):
    sample = unpacked(LEARNT_SAMPLE)
    sample["parts"]["setup_time"] = [123.0, 4.0]
    file = tmp_path / "web.learnt"
    file.write_bytes(gzip.compress(json.dumps(sample).encode()))
    (tmp_path / "pool.toml").write_text('[[pool]]\nmax = 9\ntarget_wait = "5s"')
    qscale("step", "--config", tmp_path / "pool.toml", "--learnt", file, input="")
    assert unpacked(file)["version"] == 2
    assert unpacked(file)["parts"]["setup_time"] == [123, 4]


def test_version_2_opens_whole(start_daemon, tmp_path):
    sample, saved = saved_again(start_daemon, tmp_path, LEARNT_SAMPLE.with_name("version-2.learnt"))
    assert "capacity" in sample and saved == sample


def test_a_running_daemon_takes_over_what_a_trace_teaches(qscale, start_daemon, tmp_path):
    files = FileServers(tmp_path / "web")
    daemon = start_daemon(pool(files.queue(), files.servers(), period="20s", setup_time="5m"))
    start = datetime.datetime(2020, 3, 2)
    rows = (f"{start + datetime.timedelta(minutes=minute):%FT%TZ},2\n" for minute in range(2880))
    (tmp_path / "load.csv").write_text("time,requests\n" + "".join(rows))
    command = ["learn", tmp_path / "load.csv", "--config", daemon.config_file, "--job-size", "30s"]
    assert "moved by" in qscale(*command).stdout
    wait_for_log(daemon, "goes on from what was learnt")
    assert "web.learnt.previous" in qscale(*command).stdout
    daemon.stop(signal.SIGTERM)

    _first, last, _minutes, *loads = unpacked(tmp_path / "state/web.learnt")["parts"]["history"]
    assert 0 <= datetime.datetime.now().timestamp() / 60 - last < 8 * 1440
    assert sum(loads[:2800]) / 2800 == pytest.approx(1, abs=0.1)
