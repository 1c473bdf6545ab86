"""Pools on a mock of the Kubernetes API."""

import json
import re
import time

import pytest
import yaml

from kubernetes_mock import DELETION_COST, KubernetesMock, failure, make_certificate
from pool_parts import FileServers, WebServer, pool, servers_in, wait_for_servers, wait_for_ticks
from running import ROOT, wait_for

ACTIVE = "dry_run = false"


@pytest.fixture
def api(request, tmp_path):
    mock = KubernetesMock(tmp_path, **getattr(request, "param", {}))
    yield mock
    mock.close()


@pytest.fixture
def files(tmp_path):
    return FileServers(tmp_path / "web")


@pytest.fixture
def start_pool(api, files, start_daemon):
    def start(jobs, mode=ACTIVE, servers=None, **keys):
        files.set_jobs(jobs)
        settings = {"max": 5, "policy": "on-off", **keys}
        section = api.servers(**servers or {})
        return start_daemon(pool(files.fresh_queue(), section, **settings), mode)

    return start


def wait_for_log(daemon, text):
    wait_for(lambda: text in daemon.log(), f"{text!r} in the log")


def autoscaler(kind, name):
    target = {"apiVersion": "apps/v1", "kind": kind, "name": name}
    return {"metadata": {"name": "by-cpu"}, "spec": {"scaleTargetRef": target}}


@pytest.mark.parametrize(
    "api", [{"kind": kind, "replicas": 0} for kind in ["Deployment", "StatefulSet"]], indirect=True
)
def test_scales_from_zero_and_back_and_times_readiness(api, files, start_pool):
    api.start_seconds = 1
    daemon = start_pool(0, min=0)
    wait_for(lambda: daemon.metric("qscale_estimated_load") == 0, "a decision for no load")
    assert servers_in(daemon, "off") == 5
    files.set_jobs(3)
    wait_for_servers(daemon, on=3, setup=0)
    assert daemon.wait_for_metric("qscale_setup_seconds") > 0.5
    files.set_jobs(0)
    wait_for_servers(daemon, off=5, on=0)
    assert api.patches == [3, 0]
    assert daemon.wait_for_metric("qscale_switches_total", lambda count: count >= 6) == 6
    assert daemon.metric("qscale_errors_total", part="actuator") == 0


def test_pods_that_never_get_ready_are_replaced_within_max(api, start_pool):
    api.start_seconds = 1000
    daemon = start_pool(2, servers={"setup_timeout": "0.5s"}, max=3)
    wait_for_servers(daemon, on=1, failed=2)
    wait_for_ticks(daemon, 10)
    assert api.patches == [2, 3]
    assert daemon.metric("qscale_setup_seconds") is None


def test_the_pods_of_a_rollout_are_not_timed_as_new_ones(api, start_pool):
    api.surge, api.start_seconds = 2, 1000
    daemon = start_pool(3)
    wait_for_servers(daemon, on=3)
    wait_for_ticks(daemon, 5)
    assert daemon.metric("qscale_setup_seconds") is None


def test_the_unready_pods_of_a_stuck_rollout_serve_no_job(api, start_daemon):
    api.surge, api.surge_is_ready = 3, False
    reading = "n=$(($(date +%s%2N) / 10)); printf 'jobs 4\\narrivals %d\\ncompletions %d' $n $n"
    queue = {"kind": "command", "command": ["sh", "-c", reading]}
    daemon = start_daemon(pool(queue, api.servers(), max=1), ACTIVE)
    wait_for_servers(daemon, on=1, draining=3)
    assert wait_for(lambda: daemon.metric("qscale_observed_wait_seconds"), "a wait") > 0


@pytest.mark.parametrize("api", [{"kind": "StatefulSet"}], indirect=True)
@pytest.mark.parametrize("management, patches", [("OrderedReady", [2]), ("Parallel", [2, 3])])
def test_no_replacement_is_queued_behind_a_pod_that_blocks(api, start_pool, management, patches):
    api.start_seconds, api.pod_management = 1000, management
    daemon = start_pool(2, servers={"setup_timeout": "0.5s"}, max=3)
    wait_for_servers(daemon, on=1, failed=len(patches))
    wait_for_ticks(daemon, 10)
    assert api.patches == patches
    assert daemon.log().count("under OrderedReady") == (management == "OrderedReady")


@pytest.mark.parametrize("api", [{"replicas": 5}], indirect=True)
def test_idle_pods_are_removed_first(api, start_daemon):
    api.pods["web-1"][DELETION_COST] = "100"
    counts = {"web-0": 0, "web-1": 0, "web-2": 0, "web-4": 2}

    def reply():
        series = [({"pod": pod}, jobs) for pod, jobs in counts.items()]
        if "each" not in store.requests[-1].path:
            series = [({}, 3)]
        result = [{"metric": labels, "value": [1, str(value)]} for labels, value in series]
        return json.dumps({"status": "success", "data": {"resultType": "vector", "result": result}})

    with WebServer(reply) as store:
        queue = {"kind": "prometheus", "url": store.url, "jobs": "all", "pod_jobs": "each"}
        daemon = start_daemon(pool(queue, api.servers(), max=5, policy="on-off"), ACTIVE)
        wait_for_servers(daemon, on=3)
    costs = {pod: notes.get(DELETION_COST) for pod, notes in api.pods.items()}
    assert costs == {"web-1": "100", "web-3": None, "web-4": "2"}


def test_in_a_pod_the_api_server_is_that_of_the_environment(api, start_pool, monkeypatch):
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(api.server.server_port))
    wait_for_servers(start_pool(2, servers={"url": None}), on=2)


def test_a_dry_run_advises_beside_an_autoscaler_and_only_reads(api, start_pool):
    api.autoscalers = [autoscaler("Deployment", "web")]
    daemon = start_pool(4, mode="")
    wait_for(lambda: daemon.metric("qscale_desired_servers") == 4, "the advice")
    api.scale_to(4)
    wait_for_servers(daemon, on=4)
    assert {request[1:] for request in api.requests} == {("GET", api.path)}
    advice = yaml.safe_load((ROOT / "config/kubernetes/keda.yaml").read_text())
    assert "qscale_desired_servers{" in advice["spec"]["triggers"][0]["metadata"]["query"]
    assert 'listen = "0.0.0.0:' in (ROOT / "config/examples/kubernetes.toml").read_text()


def test_refuses_to_fight_an_autoscaler_of_the_same_workload(api, start_pool):
    others = [autoscaler("Deployment", "mail"), autoscaler("StatefulSet", "web")]
    api.autoscalers = [*others, autoscaler("Deployment", "web")]
    daemon = start_pool(4)
    wait_for(lambda: (daemon.metric("qscale_errors_total", part="actuator") or 0) > 2, "refusals")
    assert daemon.log().count("HorizontalPodAutoscaler 'by-cpu' scales it") == 1
    assert api.patches == []
    api.scale_to(5)
    wait_for_servers(daemon, on=5)
    series = re.compile(r"^qscale_modelled_power_watts.* (.*)$", re.MULTILINE)
    watts = wait_for(lambda: series.findall(daemon.page()), "the modelled power")
    assert len(watts) == 2 and watts[0] == watts[1], "a saving is claimed"
    api.autoscalers = others
    wait_for_servers(daemon, on=4)


@pytest.mark.parametrize("resource", ["horizontalpodautoscalers", "deployments/scale"])
def test_a_missing_right_is_named(api, start_pool, resource):
    api.rules = [rule for rule in api.rules if resource not in rule["resources"]]
    daemon = start_pool(4)
    wait_for_log(daemon, "is forbidden; grant the role")
    assert api.patches == []


def test_follows_a_rotated_token_and_never_logs_it(api, files, start_pool):
    daemon = start_pool(1)
    wait_for_servers(daemon, on=1)
    api.token = "second-token"
    wait_for_log(daemon, "HTTP status 401: Unauthorized; check bearer_token_file")
    api.rotate_token("second-token")
    files.set_jobs(2)
    wait_for_servers(daemon, on=2)
    assert "-token" not in daemon.log()


@pytest.mark.parametrize(
    "api, trusts_another", [({}, True), ({"address": "127.0.0.9"}, False)], indirect=["api"]
)
def test_sends_nothing_to_a_server_it_cannot_verify(api, start_pool, tmp_path, trusts_another):
    authority = make_certificate(tmp_path, "other")[0] if trusts_another else api.certificate
    daemon = start_pool(4, servers={"ca_file": authority})
    wait_for_log(daemon, "certificate")
    assert api.requests == []


@pytest.mark.parametrize("api", [{"replicas": 4}], indirect=True)
@pytest.mark.parametrize(
    "fault, message",
    [
        (lambda *_: failure(403, "no"), "HTTP status 403: no; grant"),
        (lambda *_: failure(404, "gone"), "HTTP status 404: gone; check the name"),
        (lambda *_: failure(503), "HTTP status 503"),
        (lambda *_: (200, {}), "the reply is no Deployment"),
        (lambda *_: (200, {"kind": "Deployment", "spec": {"replicas": -1}}), "not a number of"),
        (lambda *_: time.sleep(3), "timed out"),
    ],
    ids=["403", "404", "503", "empty", "negative", "time-out"],
)
def test_holds_while_the_workload_cannot_be_read(api, files, start_pool, fault, message):
    daemon = start_pool(4, servers={"timeout": "1s"}, failsafe_timeout="0.3s")
    wait_for_servers(daemon, on=4)
    works, api.fault = api.fault, fault
    wait_for_log(daemon, message)
    files.set_jobs(1)
    wait_for(lambda: daemon.metric("qscale_failsafe", reason="servers_unreachable"), "the alarm")
    assert servers_in(daemon, "on") is None and daemon.metric("qscale_desired_servers") is None
    assert api.patches == [] and daemon.log().count("cannot read") == 1
    api.fault = works
    wait_for_servers(daemon, on=1)


def test_a_conflict_is_tried_again_with_the_new_version(api, start_pool):
    def change_the_status_twice(method, _):
        api.version += method == "PATCH" and api.version < 3

    api.fault = change_the_status_twice
    daemon = start_pool(4)
    wait_for_servers(daemon, on=4)
    assert [method for _, method, _ in api.requests].count("PATCH") == 3
    assert daemon.metric("qscale_errors_total", part="actuator") == 0


def test_a_size_set_meanwhile_is_not_overwritten_unseen(api, start_pool):
    def scale_by_hand_once(method, _):
        if method == "PATCH" and api.version == 1:
            api.scale_to(5)

    api.fault = scale_by_hand_once
    wait_for_servers(start_pool(3), on=3, setup=0, off=2)
    calls = [request[1:] for request in api.requests]
    first, second = [index for index, (method, _) in enumerate(calls) if method == "PATCH"]
    assert ("GET", api.path) in calls[first:second]


@pytest.mark.parametrize("throttled", ["GET", "PATCH"])
def test_keeps_away_as_long_as_a_429_says(api, start_pool, throttled):
    refused = []

    def throttle_once(method, _):
        if method == throttled and not refused:
            refused.append(len(api.requests))
            return failure(429, "too many requests")

    api.fault = throttle_once
    wait_for_servers(start_pool(2), on=2)
    assert api.requests[refused[0]][0] - api.requests[refused[0] - 1][0] >= 2


@pytest.mark.parametrize("api", [{"replicas": 7}], indirect=True)
def test_a_workload_above_max_does_not_shrink_without_a_queue(api, files, start_pool):
    daemon = start_pool("nan", failsafe_timeout="0.3s")
    wait_for(lambda: daemon.metric("qscale_failsafe", reason="no_reading"), "failsafe")
    wait_for_ticks(daemon, 5)
    assert api.patches == []
    files.set_jobs(20)
    wait_for_servers(daemon, on=5)


@pytest.mark.parametrize("api", [{"replicas": 2}], indirect=True)
def test_a_probe_counts_the_pods_and_patches_nothing(api, files, probe):
    found = probe(f"[daemon]\n{ACTIVE}\n" + pool(files.queue(), api.servers(), max=5))
    assert found["server_counts"]["on"] == 2
    assert "Kubernetes chooses which pod goes" in found["warnings"][0]
    assert api.patches == []
    found = probe(pool(files.queue(), api.servers(namespace="wrong"), max=5), status=1)
    assert "cannot list the servers" in found["problems"][0]
