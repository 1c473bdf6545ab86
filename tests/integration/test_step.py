"""`qscale step`: a pool's controller as a filter."""

import json
import re
import select
import subprocess

import pytest

from running import QSCALE, ROOT

POOL = ('[[pool]]\nname = "web"\nmax = 20\nslots = 4\nperiod = "5s"\nsetup_time = "30s"\n'
        'target_wait = "1s"\ntime_zone = "UTC"\n')
MONDAY = 1800230400  # At midnight, in UTC.


def block(second, reading="jobs 3\n", on=2):
    return (f"time {MONDAY + second}\nservers_on {on}\nservers_setup 0\nservers_draining 0\n"
            f"{reading}\n")


def steady(steps, first=0, restart_at=None):
    """Twenty jobs a second of one second each, on eight servers."""
    blocks = []
    for index in range(first, first + steps):
        done = 100 * (index - restart_at if restart_at and index >= restart_at else index)
        blocks.append(block(5 * index, "waiting_jobs 0\nrunning_jobs 20\n"
                            f"arrivals {done + 20}\ncompletions {done}\n", on=8))
    return "".join(blocks)


def replies(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


@pytest.fixture
def step(qscale, tmp_path):
    def run(text, *flags, config=POOL, status=0):
        (tmp_path / "pool.toml").write_text(config)
        return qscale("step", "--config", "pool.toml", *flags, input=text, status=status,
                      cwd=tmp_path, encoding="utf-8")
    return run


def test_a_steady_load_is_measured_and_explained(step, tmp_path):
    result = step(steady(200))
    first, *_, last = replies(result)
    assert result.stdout.count('{"servers":') == 200 and not result.stderr
    assert first["servers"] == 8 and "load" not in first
    assert last["load"] == pytest.approx(5, rel=0.05)
    assert last["terms"]["demand"] == pytest.approx(5, rel=0.1)
    assert 5 <= last["servers"] <= 8 and last["failsafe"] is False
    assert [file.name for file in tmp_path.iterdir()] == ["pool.toml"]


def test_each_reply_comes_before_the_next_block(tmp_path):
    (tmp_path / "pool.toml").write_text(POOL)
    with subprocess.Popen([QSCALE, "step", "--config", tmp_path / "pool.toml"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        for second in (0, 5):
            process.stdin.write(block(second))
            process.stdin.flush()
            assert select.select([process.stdout], [], [], 30)[0]
            assert json.loads(process.stdout.readline())["servers"] >= 2
    assert process.returncode == 0


def test_counters_that_start_again_are_mended(step):
    loads = [reply["load"] for reply in replies(step(steady(120, restart_at=100)))[95:]]
    assert loads == pytest.approx([5] * 25, rel=0.05)


@pytest.mark.parametrize("change", [
    lambda text: text.replace("\n", "\r\n"),
    lambda text: "\ufeff" + text,
    lambda text: "# head\n\n" + text.replace("servers_on 8\n", "servers_on 8  # on\n# more\n"),
    lambda text: "\n" + text.replace("\n\n", "\n \n\n\n"),
    lambda text: text.rstrip(),
    lambda text: text.replace(" ", "\t"),
    lambda text: text.replace("\n\n", "\nservers_standby 3\nservers_warming 1\nwake_seconds 2\n\n"),
    lambda text: text.replace("\n\n", "\nservers_spent 0\n\n"),
], ids=["crlf", "bom", "comments", "blank lines", "no end", "tabs", "standby", "none spent"])
def test_other_spellings_give_the_same_replies(step, change):
    assert step(change(steady(20))).stdout == step(steady(20)).stdout


@pytest.mark.parametrize("reading, cause", [
    ("", "no line such as"),
    ("servers_standby 1\n", "no line such as"),
    ("jobs -1\n", "jobs is not a number"),
    ("jobs NaN\n", "jobs is not a number"),
    ("jobs 1e30\n", "a billion"),
    ("jobs 1\narrivals many\n", "arrivals is not a number"),
    ("jobs 1\nbalancer_waiting_jobs -2\n", "balancer_waiting_jobs"),
    ('wait_seconds_bucket{le="1"} 3\n', "+Inf"),
])
def test_a_missing_reading_holds_the_size_until_the_failsafe(step, reading, cause):
    result = step(block(0) + "".join(block(second, reading) for second in range(5, 40, 5)))
    sizes = [(reply["servers"], reply["failsafe"]) for reply in replies(result)]
    assert sizes == [(2, False)] * 6 + [(20, True)] * 2
    [message] = result.stderr.splitlines()
    assert "line 7: " in message and cause in message


def test_the_balancers_queue_is_accepted_beside_a_reading(step):
    result = step(block(0, "3\nbalancer_waiting_jobs 4\nservers_spent 1\n"))
    assert "no reading" not in replies(result)[0]["reason"] and not result.stderr


@pytest.mark.parametrize("text, cause", [
    (block(-5), "line 7: time goes back"),
    (block(5).replace("time", "date"), "line 7: the block that begins here has no line 'time"),
    (block(5).replace("servers_setup 0\n", ""), "has no line 'servers_setup"),
    (block(1000 * MONDAY), "seconds since 1970"),
    (block(5, on="two"), "line 8: servers_on is 'two'"),
    (block(5, on=-1), "line 8: servers_on"),
    (block(5, on=1.5), "a whole number"),
    (block(5, "setup_seconds nan\n"), "line 11: setup_seconds"),
    (block(5, "servers_spent -1\n"), "line 11: servers_spent"),
    (block(5)[:-1] + block(10), "line 12: time is given twice; end each block"),
    ("t\0i\0m\0e\0", "line 7: holds NUL bytes"),
    ("x" * 100_000, "line 7: is longer than"),
], ids=range(12))
def test_a_bad_block_ends_the_run_and_names_its_line(step, text, cause):
    result = step(block(0) + text, status=2)
    [message] = result.stderr.splitlines()
    assert cause in message and len(replies(result)) == 1


def test_the_schedule_follows_the_pools_time_zone(step):
    config = POOL.replace("UTC", "Asia/Tokyo") + (
        '[[pool.schedule]]\nfrom = "09:30"\nto = "10:00"\nmin = 12\n')
    before, during = replies(step(block(0) + block(1800), config=config))
    assert (before["servers"], during["servers"], during["limit"]) == (2, 12, "schedule")


def test_notes_say_what_is_inferred(step):
    result = step("".join(block(second, "waiting_jobs 0\n") for second in range(0, 50, 5)))
    assert any("only waiting jobs" in note for note in replies(result)[-1]["notes"])


def test_a_pool_is_chosen_by_name(step):
    two = POOL + POOL.replace("web", "batch") + "min = 7\n"
    assert replies(step(block(0), "--controller", "batch", config=two))[0]["servers"] == 7
    assert "--controller from web, batch" in step("", config=two, status=2).stderr
    assert "no [[pool]]" in step("", config="", status=2).stderr


def test_what_is_learnt_is_kept_on_request(step):
    config = POOL + '[[pool.schedule]]\nfrom = "00:10"\nto = "01:00"\nmin = 12\n'
    step(block(0, "jobs 3\nsetup_seconds 600\n"), "--learnt", "web.learnt", config=config)
    # Only a pool that knows its slow setups starts the event's servers this early.
    later = block(60) + block(65)
    assert replies(step(later, "--learnt", "web.learnt", config=config))[-1]["servers"] == 12
    assert replies(step(later, config=config))[-1]["servers"] == 2


def test_a_learnt_file_that_cannot_serve_is_refused_at_the_start(step, tmp_path):
    (tmp_path / "notes").write_text("mine")
    for name, cause in [("notes", "not what qscale writes"), ("absent/web", "cannot write in"),
                        (".", "name of a file")]:
        result = step(block(0), "--learnt", name, status=2)
        assert cause in result.stderr and not result.stdout
    assert (tmp_path / "notes").read_text() == "mine"


def test_the_manuals_example_runs(step):
    page = (ROOT / "docs/step.md").read_text()
    config, text, shown = re.findall(r"```\w*\n(.*?)```", page, re.DOTALL)[:3]
    result = step(text, config=config)
    assert len(replies(result)) == shown.count('{"servers":') > 1 and result.stderr in shown
