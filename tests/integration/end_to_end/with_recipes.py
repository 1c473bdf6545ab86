"""Each recipe's example file steers real parts. tests/benchmarks/bench_services_live.py has the
figures; these tests assert only what holds however slow the machine is."""

import time

import pytest

from celery_rig import CeleryRig
from http_rig import HttpRig
from pool_parts import servers_in, wait_for_servers, wait_for_ticks
from running import wait_for

ACTIVE = "dry_run = false"
QUICK = {"period": "250ms", "setup_time": "2s"}


@pytest.fixture
def rig(tmp_path_factory):
    rigs = []

    def start(kind, *arguments):
        rigs.append(kind(tmp_path_factory.mktemp("rig"), *arguments))
        return rigs[-1]

    yield start
    for each in rigs:
        each.end()


def until(condition, rate):
    """A steady load that ends when the condition holds."""
    deadline = time.monotonic() + 150

    def load(_):
        assert time.monotonic() < deadline, "the pool did not follow the load"
        return None if condition() else rate

    return load


def test_celery_workers_follow_a_rise_a_pause_and_a_return_and_lose_no_job(rig, start_daemon):
    celery = rig(CeleryRig)
    celery.MEAN_JOB_SECONDS = 0.3
    daemon = start_daemon(celery.config(**QUICK), ACTIVE)
    celery.app.send_task("work", (-1, 0, 0), countdown=3600)
    wait_for_servers(daemon, "workers", off=12)

    celery.send(until(lambda: servers_in(daemon, "on", "workers") >= 2, rate=15))
    wait_for(lambda: celery.servers.powered() == 0, "no worker to be left", 150)
    assert celery.unfinished() == set()

    celery.send(lambda time: 5 if time < 2 else None)
    wait_for(lambda: not celery.unfinished(), "the last jobs", 150)
    assert celery.sent == len(celery.waits())
    assert daemon.metric("qscale_errors_total", part="actuator") == 0


def test_a_web_service_with_only_a_counter_and_a_histogram_is_followed(rig, start_daemon):
    web = rig(HttpRig, "whole")
    daemon = start_daemon(web.config(**QUICK), ACTIVE)
    wait_for_servers(daemon, on=1)

    web.send(until(lambda: servers_in(daemon, "on") >= 4, rate=150))
    most = web.servers.powered()
    web.send(until(lambda: web.servers.powered() < most, rate=20))
    assert {reply.status for reply in web.replies()} == {200}

    wait_for_ticks(daemon, 8)
    late = daemon.wait_for_metric("qscale_late_jobs_total")
    for _ in range(6):
        web.submit(0.5)
    daemon.wait_for_metric("qscale_late_jobs_total", lambda jobs: jobs > late + 3)
    assert daemon.metric("qscale_errors_total", part="actuator") == 0


def test_a_model_server_is_followed_by_its_waiting_and_running_requests(rig, start_daemon):
    model = rig(HttpRig, "model")
    daemon = start_daemon(model.config(**QUICK), ACTIVE)
    wait_for_servers(daemon, "llm", on=1)
    model.send(until(lambda: servers_in(daemon, "on", "llm") >= 3, rate=40), mean_seconds=1)
    assert {reply.status for reply in model.replies()} == {200}
    wait_for(lambda: model.servers.powered() == 1, "one server to be left", 150)
