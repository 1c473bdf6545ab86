"""The daemon on trees that fake_sysfs did not design."""

import shutil

import pytest

from fake_sysfs import FakeCpus
from running import wait_for

THRIFTY = """[[frequency]]
holding_cost = 0.001
energy_cost = 1.0
power = { static_watts = 1.0 }
"""


def steer_and_restore(start_daemon, tree):
    before = tree.settings()
    last = tree.cpu_count - 1
    daemon = start_daemon(THRIFTY, 'dry_run = false\nsensor = "total"', prefix=tree.prefix())
    wait_for(lambda: all(map(tree.frequency, range(tree.cpu_count))), "every policy to be set")
    wait_for(lambda: (daemon.metric("qscale_ticks_total") or 0) > 100, "some audits")
    lowest, highest = (int(tree.read(last, f"cpuinfo_{end}_freq")) for end in ("min", "max"))
    assert lowest <= wait_for(lambda: tree.frequency(last), "a frequency") <= highest
    assert daemon.stop() == 0
    assert "another program" not in daemon.log() and "cannot" not in daemon.log()
    assert tree.settings() == before


@pytest.mark.parametrize("dump", ["core-i7-1260p-hybrid", "epyc-9354-acpi",
                                  "xeon-e3-1285l-intel-passive"])
def test_a_real_machine_is_steered_and_restored(start_daemon, tmp_path, public_data, dump):
    tree = FakeCpus(tmp_path / "cpu").add_dump(public_data / "data/sysfs" / f"{dump}.txt")
    steer_and_restore(start_daemon, tree)


def test_plain_folders_without_cpu_lists_will_do(start_daemon, tmp_path):
    tree = FakeCpus(tmp_path / "cpu").add_policies(2).add_policies(2, table=False)
    for cpu in range(tree.cpu_count):
        folder = tree.root / f"cpu{cpu}/cpufreq"
        policy = folder.resolve()
        folder.unlink()
        shutil.move(policy, folder)
        (folder / "related_cpus").unlink()
    for name in ("online", "possible", "present"):
        (tree.root / name).unlink()
    steer_and_restore(start_daemon, tree)
