import csv
import json
import subprocess
import sys

import pytest

POOL = '[[pool]]\nname = "web"\nmax = 8\nsetup_time = "10s"\ntarget_wait = "1s"\n'
FREQUENCY = '[[frequency]]\nname = "cpu"\ncpus = "0"\n'
JOBS = "arrival_seconds,size_seconds\n0,1\n1,1\n"


@pytest.fixture
def replay(qscale, tmp_path):
    def run(config, *flags, jobs=JOBS, status=0):
        (tmp_path / "pool.toml").write_text(config)
        (tmp_path / "jobs.csv").write_text(jobs)
        result = qscale("replay", tmp_path / "jobs.csv", "--config", tmp_path / "pool.toml",
                        "--json", *flags, status=status)
        if status:
            assert len(result.stderr.splitlines()) == 1
            return result.stderr
        return {entry["policy"]: entry for entry in json.loads(result.stdout)["results"]}
    return run


def test_the_names_to_compare_choose_between_a_pool_and_cpus(replay):
    both = POOL + FREQUENCY
    assert replay(both, "--compare", "static:3")["static:3"]["mean_servers"] == 3
    assert "schedutil" in replay(both, "--compare", "schedutil")
    assert "hpa" in replay(both, "--controller", "web")
    assert "--controller from cpu, web" in replay(both, status=2)
    assert "[[pool]]" in replay(FREQUENCY, "--compare", "hpa", status=2)
    assert "not a pool policy" in replay(POOL, "--compare", "schedutil", status=2)


@pytest.mark.parametrize("peer", ["hpa:80", "hpa:", "kpa:0", "kpa:nan", "delayed-off",
                                  "delayed-off:5", "delayed-off:-1s", "static", "static:0",
                                  "static:1.5", "on-off:3"])
def test_a_bad_setting_of_a_peer_is_named(replay, peer):
    assert peer.split(":")[0] in replay(POOL, "--compare", peer, status=2)


def test_a_wide_job_gets_its_servers_under_every_policy(replay):
    jobs = "arrival_seconds,size_seconds,servers\n0,5,1\n1,5,8\n2,5,1\n900,5,7\n"
    results = replay(POOL + "min = 0\n", "--compare", "hpa,kpa,on-off,delayed-off:3s,static:8",
                     jobs=jobs)
    assert [result["jobs"] for result in results.values()] == [4] * 6
    assert results["static:8"]["mean_wait_seconds"] == (4 + 8) / 4
    assert "job 2 needs 8 servers" in replay(POOL, "--compare", "static:7", jobs=jobs, status=2)


def test_a_batch_log_needs_fewer_servers_than_an_idle_timer(qscale, public_data, tmp_path):
    config = tmp_path / "pool.toml"
    config.write_text('[[pool]]\nmin = 0\nmax = 128\nperiod = "5s"\nsetup_time = "120s"\n'
                      'target_wait = "60s"\n')
    command = ["replay", public_data / "data/swf/nasa-ipsc-1993.swf.gz", "--config", config,
               "--compare", "delayed-off:270s"]
    assert 'try policy = "simultaneous"' in qscale(*command).stdout
    config.write_text(config.read_text() + 'policy = "simultaneous"\n')
    ours, timer = json.loads(qscale(*command, "--json").stdout)["results"]
    assert ours["mean_wait_seconds"] < min(1.1 * 60, timer["mean_wait_seconds"])
    assert ours["mean_servers"] < timer["mean_servers"]


def test_the_peers_match_an_independent_simulator(replay, peer_figures, tmp_path):
    folder = peer_figures
    scenarios = json.loads((folder / "pool-peers.json").read_text())
    for name, tolerance in {"azure-conv": 0.05, "azure-code": 0.1, "worldcup-0708": 0.05}.items():
        subprocess.run([sys.executable, folder / "make_jobs.py", tmp_path, name], check=True)
        scenario = scenarios[name]
        expected = {}
        for key, peer in scenario.items():
            if key.endswith(("_default", "_tuned")):
                rule = key.rsplit("_", 1)[0].replace("_", "-")
                unit = "s" if rule == "delayed-off" else ""
                expected[f"{rule}:{peer['setting']}{unit}"] = peer["mean_servers"]
        config = (f'[[pool]]\nmax = {scenario["max"]}\ninitial = {scenario["initial"]}\n'
                  f'setup_time = "{scenario["setup_seconds"]}s"\n'
                  f'target_wait = "{scenario["target_wait_seconds"]}s"\n')
        results = replay(config, "--compare", ",".join(expected),
                         jobs=(tmp_path / f"{name}.csv").read_text())
        for peer, servers in expected.items():
            assert results[peer]["mean_servers"] == pytest.approx(servers, rel=tolerance), peer


SERVICE = POOL.replace("target_wait", "target_response") + "slots = 4\npercentile = 90\n"
BURSTS = "arrival_seconds,size_seconds\n" + "".join(
    f"{burst * 100},0.6\n" for burst in range(60) for _ in range(12))


def test_the_goal_ratio_is_the_late_share_over_the_allowed_one(replay):
    results = replay(SERVICE, "--compare", "static:2,static:3", jobs=BURSTS)
    assert results["static:2"]["goal_ratio"] == pytest.approx(4 / 12 / 0.1)
    assert results["static:3"]["goal_ratio"] == 0
    assert "predicted_mean_late_ratio" in results["qscale"]
    assert results["qscale"]["model_correction_ratio"] > 0


def test_a_tuned_peer_gets_its_cheapest_setting_that_meets_the_goal(replay):
    service = SERVICE + "initial = 3\n"
    results = replay(service, "--compare", "static:tuned,delayed-off:tuned", jobs=BURSTS)
    assert results["static:tuned"]["tuned_as"] == "static:3"
    timer = results["delayed-off:tuned"]
    assert timer["goal_ratio"] <= 1
    assert replay(service, "--compare", timer["tuned_as"], jobs=BURSTS)[timer["tuned_as"]][
        "mean_servers"] == timer["mean_servers"]
    costs = POOL.replace('target_wait = "1s"', "energy_cost = 1")
    assert "to tune for" in replay(costs, "--compare", "hpa:tuned", status=2)


def test_the_predictive_peer_is_ready_from_the_second_day(replay):
    hours = [hour for hour in range(48) if hour % 24 == 9]
    jobs = "arrival_seconds,size_seconds\n0,1\n" + "".join(
        f"{hour * 3600 + second},4\n" for hour in hours for second in range(3600))
    results = replay(POOL + 'period = "10s"\n', "--compare", "hpa,predictive", jobs=jobs)
    assert results["predictive"]["mean_wait_seconds"] == pytest.approx(
        results["hpa"]["mean_wait_seconds"] / 2, rel=0.05)


def test_a_schedule_follows_the_traces_dates_across_a_gap(qscale, tmp_path):
    config, trace, timeline = tmp_path / "pool.toml", tmp_path / "load.csv", tmp_path / "out.csv"
    config.write_text(POOL + '[[pool.schedule]]\ndays = "tue"\nfrom = "09:00"\nto = "10:00"\n'
                      'time_zone = "Asia/Tokyo"\nmin = 8\n')
    trace.write_text("time,requests\n" + "".join(
        f"2026-06-0{day}T00:{minute:02}:00Z,6\n" for day in (1, 2) for minute in range(60)))
    qscale("replay", trace, "--config", config, "--job-size", "1s", "--compare", "qscale",
           "--timeline", timeline, "--timeline-step", "1h")
    monday, tuesday = csv.DictReader(timeline.read_text().splitlines())
    assert float(monday["servers"]) < 2 and float(tuesday["servers"]) > 7.9
    assert float(tuesday["forecast_load"]) == pytest.approx(0.1, abs=0.1)


def test_plan_servers_answers_for_slots_and_percentiles(qscale):
    plan = ["plan", "servers", "--arrival-rate", "200", "--job-time", "100ms", "--slots", "8"]
    goal = ["--target-wait", "50ms", "--percentile", "99.9"]
    answer = json.loads(qscale(*plan, *goal, "--json").stdout)
    # Erlang C for 32 slots at a load of 20, by the chance that a wait outlasts 50 ms.
    assert (answer["servers"], answer["late_ratio"]) == (4, pytest.approx(2.222e-5, rel=0.01))
    response = [*plan, "--target-response", "300ms", "--percentile", "99"]
    assert "4.98% of the jobs take longer" in qscale(*response, status=2).stderr
    assert "Use 3 servers" in qscale(*response, "--service-variability", "0.1").stdout
    assert "either" in qscale(*response, "--target-wait", "1s", status=2).stderr


def test_jobs_slow_each_other_by_the_curve_under_every_policy(replay):
    one_server = POOL.replace("max = 8", "max = 1") + "slots = 32\n"
    jobs = "arrival_seconds,size_seconds\n" + "0,0.3\n" * 32
    for curve, seconds in [("", 0.3), ("capacity_curve = [[2, 6.7], [32, 6.7]]\n", 4.8)]:
        results = replay(one_server + curve, "--compare", "hpa,kpa,on-off,static:tuned", jobs=jobs)
        times = [result["mean_response_seconds"] for result in results.values()]
        assert times == pytest.approx([seconds] * 5)


@pytest.mark.parametrize("keys, cause", [
    ("capacity_curve = [[2, 1]]", "as slots"),
    ("slots = 8\ncapacity_curve = []", "has no point"),
    ("slots = 8\ncapacity_curve = [2, 6.7]", "list"),
    ("slots = 8\ncapacity_curve = [[2, 6.7, 1]]", "point 1 must be two numbers"),
    ("slots = 8\ncapacity_curve = [[4, 1], [2, 1]]", "rising jobs"),
    ("slots = 8\ncapacity_curve = [[1, 1], [2, 0]]", "point 2 has a throughput of 0"),
    ("slots = 8\ncapacity_curve = [[1, nan]]", "finite"),
])
def test_a_bad_curve_is_named(replay, keys, cause):
    message = replay(POOL + keys, status=2)
    assert "capacity_curve" in message and cause in message


def test_starts_are_counted_for_each_server_and_day(replay, qscale, tmp_path):
    jobs = "arrival_seconds,size_seconds\n0,90\n1000,90\n2000,90\n3000,90\n"
    results = replay(POOL + "min = 0\n", "--compare", "on-off,static:2", jobs=jobs)
    # Each start powers a server for 100 s.
    assert results["on-off"]["starts_per_server_day"] == pytest.approx(864)
    assert results["static:2"]["starts_per_server_day"] == 0
    assert results["qscale"]["starts_per_server_day"] > 0
    table = qscale("replay", tmp_path / "jobs.csv", "--config", tmp_path / "pool.toml").stdout
    assert "starts/server/day" in table and " 864.0 " in table
