"""The manual tells the truth. Metrics are checked where a real Prometheus scrapes them."""

import re
import shlex

import pytest

from running import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
MANUAL = "\n".join(page.read_text() for page in PAGES)
README_COMMANDS = re.findall(r"^\./dev run ([^#\n]*)", PAGES[0].read_text(), re.MULTILINE)


def test_every_configuration_key_is_in_the_manual():
    source = "\n".join(file.read_text() for file in ROOT.glob("daemon/**/*.cpp"))
    getters = "text|choice|boolean|number|integer|duration|frequency|cpus|table|matrix|frequencie"
    keys = set(re.findall(rf'section\.(?:{getters})s?\(\s*"(\w+)"', source))
    for listed in re.findall(r"(?:allow_only|\bkeys\b|_keys\b)[^;\"]*?\{\s*(\"[^}]*)\}", source):
        keys.update(re.findall(r'"(\w+)"', listed))
    assert len(keys) > 80
    in_code_font = " ".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.DOTALL))
    assert keys - set(re.findall(r"\w+", in_code_font)) == set()


def test_every_command_is_in_the_manual(qscale):
    commands = set(re.findall(r"^  ([a-z]+) ", qscale("--help").stdout, re.MULTILINE))
    page = (ROOT / "docs/commands.md").read_text()
    assert commands == set(re.findall(r"^\| `([a-z]+)[` ]", page, re.MULTILINE))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("example", ROOT.glob("config/**/*.toml"), ids=lambda file: file.name)
def test_examples_are_valid_and_dry(qscale, example):
    assert "is a dry run" in qscale("check", example).stdout


@pytest.mark.parametrize("example, model", [("core-pool", "processor-sharing"),
                                            ("slurm", "simultaneous"), ("vm-pool", "reserve")])
def test_check_names_what_sizes_a_pool(qscale, example, model):
    table = qscale("check", ROOT / f"config/examples/{example}.toml").stdout
    assert re.search(rf" pool +{model} ", table)


@pytest.mark.parametrize("command", README_COMMANDS)
def test_the_readmes_commands_work(qscale, tmp_path, command):
    words = shlex.split(command)
    if words[0].startswith("-"):
        words = ["run", *words, "--listen", "127.0.0.1:0"]
    assert qscale(*words, cwd=tmp_path).stdout
