"""`qscale model` and `qscale plan`."""

import csv
import json
from pathlib import Path

import pytest

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
CASES = {
    case["name"]: case
    for path in sorted(REFERENCE.glob("*.json"))
    for case in json.loads(path.read_text())
}
POOL = "erlang_c --servers 4 --arrival-rate 3 --service-rate 1"
PHASES = "--phase-rates 5,1 --continue-probabilities 0.1"
CLUSTER = "--service-rate 2 --servers 2 --server-need-probabilities 0.5,0.5 --speeds 0.7,1.4"
SWITCHES = "--arrival-switch-matrix 0.7,0.3;0,1 --departure-switch-matrix [[1,0],[0.4,0.6]]"
TASKS = "--arrival-rate 1 --speeds 3,7 --size-probabilities 0.5,0.5"
# One small example of every model.
EXAMPLES = [
    "processor_sharing --arrival-rate 2 --service-rate 1 --speeds 0.5,0.5,1 --cpus 3",
    "processor_sharing_optimum --arrival-rate 0.5 --service-rate 1 --available-speeds 0.5,1",
    "coupled --arrival-rate 1.5 --service-rate 1 --alpha 2",
    "coupled_saturation --alpha 2 --idle-threshold 0.001",
    f"srpt {TASKS}",
    f"srpt_approximation {TASKS}",
    f"srpt_simulation {TASKS}",
    f"srpt_comparison {TASKS}",
    "srpt_optimum --arrival-rate 1 --available-speeds 1,3,7 --size-probabilities 0.5,0.5",
    f"fb_speed --arrival-rate 2 {PHASES} --speeds 0,0.6,1",
    f"fb_speed_optimum --arrival-rate 2 {PHASES} --available-speeds 0.6,1",
    f"fb_capacity --arrival-rate 6 {PHASES} --servers 3 --threshold 1",
    f"fb_capacity_optimum --arrival-rate 6 {PHASES} --servers 3",
    f"fb_baselines --arrival-rate 2 {PHASES}",
    "fb_three_phase --arrival-rate 1 --phase-rates 5,3,3 --continue-probabilities 0.6,0.8",
    "coxian_fit --sizes 1,1,2,9",
    f"simultaneous --arrival-rate 1 {CLUSTER} {SWITCHES}",
    f"simultaneous_throughput --arrival-rate 1 {CLUSTER} {SWITCHES}",
    f"simultaneous_bounds --arrival-rate 1 {CLUSTER} {SWITCHES}",
    f"simultaneous_optimum --arrival-rate 1 {CLUSTER}",
    POOL,
    "setup_approximation --servers 10 --arrival-rate 5 --service-rate 1 --setup-time 100",
    "setup_exponential --servers 4 --arrival-rate 2 --service-rate 1 --setup-time 2",
    "setup_single_server --arrival-rate 0.5 --service-rate 1 --setup-time 2",
    "setup_simulation --servers 4 --arrival-rate 2 --service-rate 1 --setup-time 2",
    "setup_provisioning --arrival-rate 20 --service-rate 1 --target-wait 0.1",
]


def name_of(example):
    return example.split()[0]


@pytest.fixture
def model(qscale):
    return lambda line, *more: json.loads(qscale("model", *line.split(), *more, "--json").stdout)


@pytest.fixture
def params(tmp_path):
    def write(content):
        path = tmp_path / "params.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    return write


@pytest.mark.parametrize("name", CASES)
def test_reference_case(model, params, name):
    case = CASES[name]
    # A simulation may stop once the tolerance is four of its standard errors.
    precision = case["rel_tol"] / 2
    result = model(case["model"], "--params", params(case["input"]), "--precision", precision)
    for key, expected in case["expect"].items():
        slack = 1e-12 if 0 in (expected if isinstance(expected, list) else [expected]) else 0
        assert result[key] == pytest.approx(expected, rel=case["rel_tol"], abs=slack), key


def test_lists_every_model(qscale, model):
    names = [entry["name"] for entry in model("")]
    assert sorted(names) == sorted(map(name_of, EXAMPLES))
    assert [name_of(line) for line in qscale("model").stdout.splitlines()] == names


def test_flags_take_either_spelling_and_override_the_file(model, params):
    file = params({"servers": 4, "arrival_rate": 1, "service_rate": 1})
    assert model("erlang_c --arrival_rate 3 --params", file) == model(POOL)


def test_overflowing_outputs_are_left_out(model):
    result = model("coupled --arrival-rate 15 --service-rate 1 --alpha 3")
    assert "idle_probability" not in result and "mean_busy_period" not in result


@pytest.mark.parametrize("example", EXAMPLES, ids=name_of)
def test_every_input_refuses_nonsense(qscale, example):
    words = example.split()
    qscale("model", *words)
    for place in range(2, len(words), 2):
        for value in ("nan", "-1", "1e300", "[]"):
            changed = [*words[:place], value, *words[place + 1 :]]
            assert not qscale("model", *changed, status=2).stdout


@pytest.mark.parametrize(
    "example",
    [EXAMPLES[index] for index in (0, 2, 4, 9, 11, 12, 13, 14, 16, 17, 20, 22, 23)],
    ids=name_of,
)
def test_simulation_agrees_with_the_solver(model, example):
    result = model(example, "--simulate", "--max-jobs", "200000")
    estimates = result["simulation"]["estimates"]
    shared = [key for key in estimates if isinstance(result.get(key), float)]
    assert shared
    for key in shared:
        assert abs(estimates[key]["mean"] - result[key]) <= 2 * estimates[key]["half_width"], key


def test_simulation_is_seeded_and_shown_beside_the_value(qscale):
    first, again, other = (
        qscale("model", *POOL.split(), "--simulate", "--precision", "0.1", "--seed", seed).stdout
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first.splitlines()[1].split()[:2] == ["mean_waiting_jobs", "1.5283"]
    assert "±" in first and "regenerative" in first


def test_oversized_cluster_is_simulated(model):
    needs = ",".join(["0.05"] * 20)
    result = model(
        f"simultaneous --arrival-rate 2 --service-rate 1 --servers 64 --speeds 1,2 {SWITCHES}",
        *("--server-need-probabilities", needs, "--max-jobs", "100000"),
    )
    assert result["mean_jobs"] == result["simulation"]["estimates"]["mean_jobs"]["mean"]
    exact = model(f"simultaneous --arrival-rate 1 {CLUSTER} {SWITCHES}")
    assert exact.keys() <= result.keys()


def test_srpt_leaves_out_the_residence_of_a_job_that_is_never_served(model):
    for name in ("srpt", "srpt_approximation", "srpt_comparison"):
        result = model(f"{name} --arrival-rate 0.5 --speeds 0,1 --size-probabilities 1")
        assert result["mean_response_time"] == pytest.approx(4)
        assert "mean_largest_job_residence" not in result


def test_sweep_of_a_list_entry_redraws_the_papers_figure(qscale, params):
    file = params(CASES["k2_geometric_mu1_1"]["input"])
    output = qscale("model", "srpt", "--params", file, "--sweep", "speeds[0]=1:6:1", "--csv").stdout
    costs = {row["speeds[0]"]: float(row["cost"]) for row in csv.DictReader(output.splitlines())}
    expected = {mu1: CASES[f"k2_geometric_mu1_{mu1}"]["expect"]["cost"] for mu1 in "123456"}
    assert costs == pytest.approx(expected, rel=1e-7)


def test_sweep_marks_unstable_points_and_goes_on(qscale, model):
    line = "erlang_c --servers 1 --service-rate 0.35 --sweep arrival-rate=0.4:0.1:-0.1"
    points = model(line)
    assert [point["arrival_rate"] for point in points] == [0.4, 0.3, 0.2, 0.1]
    assert ["error" in point for point in points] == [True, False, False, False]
    rows = list(csv.DictReader(qscale("model", *line.split(), "--csv").stdout.splitlines()))
    assert rows[0]["error"] == points[0]["error"] and rows[0]["mean_wait_time"] == ""


def test_optimisers_find_the_papers_speeds(model, params):
    inputs = dict(CASES["k2_geometric_mu1_1"]["input"])
    del inputs["speeds"]
    srpt = model("srpt_optimum --available-speeds 1,2,3,4,5,6,7 --params", params(inputs))
    assert srpt["best_speeds"] == [3, 7]
    phased = model(
        f"fb_speed_optimum --arrival-rate 2.5 {PHASES} --energy-cost 20 --available-speeds",
        ",".join(str(tenths / 10) for tenths in range(1, 11)),
    )
    assert phased["best_speeds"] == [0, 0.6, 1]


@pytest.mark.parametrize(
    "line, cause",
    [
        ("erlang", "did you mean 'erlang_c'"),
        ("coupled --alpha 2", "needs arrival_rate, service_rate"),
        ("erlang_c --servers 3 --arrival-rate 3 --service-rate 1", "unstable"),
        (f"fb_speed --arrival-rate 4 {PHASES} --speeds 0,1", "unstable"),
        (f"fb_capacity --arrival-rate 1 {PHASES} --servers 9999 --threshold 0", "servers must be"),
        (f"fb_capacity --arrival-rate 1 {PHASES} --servers 3 --threshold 3", "threshold must be"),
        (f"fb_capacity --arrival-rate 1 {PHASES} --servers 2.5 --threshold 0", "whole number"),
        ("srpt --arrival-rate 1 --speeds 3,7 --size-probabilities 0.5,0.4", "sum to 1"),
        ("srpt --arrival-rate 1 --speeds 7,3 --size-probabilities 1", "lowest first"),
        (f"{POOL} --alpha 2", "no input 'alpha'"),
        (f"{POOL} --sweep servers=1:1e9:1", "10000 points"),
        (f"{POOL} --sweep servers=1,2", "unstable"),
        (f"srpt {TASKS} --sweep speeds[2]=1,2", "there is no"),
        ("coxian_fit --sizes 1,2 --simulate", "nothing to simulate"),
    ],
)
def test_refusal_names_the_cause(qscale, line, cause):
    assert cause in qscale("model", *line.split(), status=2).stderr


@pytest.mark.parametrize(
    "content, cause",
    [
        ('{"arival_rate": 1}', "did you mean 'arrival_rate'"),
        ('{"servers": 1,\n"arrival_rate": NaN}', "line 2, after 'arrival_rate': NaN"),
        ('{"arrival_rate": 1e999}', "too large"),
        ('{"servers": 1, "servers": 2}', "twice"),
        ('{"servers": [1]}', "servers: expected a number"),
        ('{"servers": 1', "not valid JSON"),
        ("", "not valid JSON"),
        pytest.param("[" * 100000 + "]" * 100000, "expected an object", id="deeply nested"),
    ],
)
def test_bad_file_is_named_with_the_cause(qscale, params, content, cause):
    message = qscale("model", "erlang_c", "--params", params(content), status=2).stderr
    assert "params.json" in message and cause in message


@pytest.fixture
def plan(qscale):
    def ask(line):
        result = json.loads(qscale("plan", *line.split(), "--json").stdout)
        assert qscale("plan", *line.split()).stdout == result["answer"] + "\n"
        assert len(result["answer"].splitlines()) <= 2
        return result

    return ask


def test_plan_levels_saves_power_within_the_goal(plan, model):
    load = "--cpus 8 --arrival-rate 150"
    result = plan(f"levels {load} --job-time 20ms --frequencies 4GHz,1GHz,2GHz,3GHz,3.5GHz")
    assert 1 < result["slowdown"] <= 1.25
    assert result["mean_watts"] < result["top_speed_watts"]
    speeds = ",".join(str(hertz / 4e9) for hertz in result["frequencies_hertz"])
    check = model(f"processor_sharing {load} --service-rate 50 --speeds {speeds}")
    assert check["mean_response_time"] == pytest.approx(result["mean_response_seconds"])


@pytest.mark.parametrize("energy_cost, threshold", [(0.5, 3), (1, 5), (1.5, 7)])
def test_plan_threshold_is_the_papers(plan, energy_cost, threshold):
    jobs = "--arrival-rate 5 --phase-rates 1,0.2 --continue-probabilities 0.1"
    result = plan(f"threshold {jobs} --servers 10 --energy-cost {energy_cost}")
    assert result["best_threshold"] == threshold


def test_plan_threshold_fits_measured_sizes(qscale, plan, tmp_path):
    sizes = tmp_path / "sizes.txt"
    sizes.write_text("# seconds\n0\n2\n\n")  # The mean and variance of an exponential.
    pool = "threshold --arrival-rate 5 --servers 10"
    exponential = plan(f"{pool} --phase-rates 1,1 --continue-probabilities 0")
    assert plan(f"{pool} --sizes @{sizes}")["cost"] == pytest.approx(exponential["cost"])
    sizes.write_text("1\n0,5\n")
    assert "sizes.txt:2" in qscale("plan", *pool.split(), "--sizes", f"@{sizes}", status=2).stderr


def test_plan_threshold_cautions_when_only_the_mean_fits(plan):
    pool = "threshold --servers 1 --arrival-rate .5 --sizes"
    result = plan(f"{pool} 1,1,1,1")
    assert result["moments_matched"] == 1 and f"Caution: {result['caveat']}" in result["answer"]
    assert "Caution" not in plan(f"{pool} 0,2")["answer"]


def test_plan_servers_names_its_method_and_units(qscale, plan):
    pool = "servers --arrival-rate 1 --job-time 1s --setup-time 100s --target-wait"
    result = plan(f"{pool} 60s")
    assert result["method"] == "simulation" and "by simulation" in result["answer"]
    assert result["min_mean_wait_time"] < result["max_mean_wait_time"] <= 60
    message = qscale("plan", *pool.split(), "500ms", status=2).stderr
    assert "target_wait 500 ms" in message and " s, by simulation" in message


def test_plan_servers_is_the_least_that_meets_the_goal(plan, model):
    servers = plan("servers --arrival-rate 400 --job-time 100ms --target-wait 5ms")["servers"]
    fewer, enough = model(
        f"erlang_c --arrival-rate 400 --service-rate 10 --sweep servers={servers - 1},{servers}"
    )
    assert fewer["mean_wait_time"] > 0.005 >= enough["mean_wait_time"]


def test_plan_servers_gives_the_thesis_about_2000(plan):
    result = plan("servers --utilization 0.5 --job-time 1ms --setup-time 1s --target-wait 20ms")
    assert result["servers"] == pytest.approx(2000, rel=0.1)


SLOWED = "plan servers --arrival-rate 33 --job-time 300ms --target-response 1.5s --percentile 95"


@pytest.mark.parametrize("curve", ["2:6.7,32:6.7", "[[2,6.7],[32,6.7]]", "2:1"])
def test_plan_sizes_servers_whose_jobs_slow_each_other(qscale, curve):
    flags = [*SLOWED.split(), "--slots", "32", "--json"]
    assert json.loads(qscale(*flags).stdout)["servers"] == 1
    plan = json.loads(qscale(*flags, "--capacity-curve", curve).stdout)
    assert (plan["servers"], plan["method"]) == (6, "approximation")
    assert plan["utilization"] == pytest.approx(33 * 0.3 / (6 * 2))


@pytest.mark.parametrize("slots, curve, cause", [
    (1, "2:6.7", "as slots"), (8, "2,6.7", "two numbers"), (8, "4:1,2:1", "rising jobs"),
    (8, "2:fast", "'fast'"), (8, "2:-1", "above 0"), (8, "[2,6.7]", "list of rows")])
def test_plan_names_the_fault_of_a_curve(qscale, slots, curve, cause):
    message = qscale(*SLOWED.split(), "--slots", slots, "--capacity-curve", curve, status=2).stderr
    assert "capacity_curve" in message and cause in message
