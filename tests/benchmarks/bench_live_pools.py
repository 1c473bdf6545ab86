"""What one daemon needs to run many pools, each of ten domains on libvirt's mock host."""

import os
import tempfile
import time
from pathlib import Path

from harness import Observer, print_table, resident_mib, verdict

SECONDS = 15
DOMAIN = """<domain type='test'>
<name>w{}</name><memory>8192</memory><os><type>hvm</type></os></domain>"""
POOL = """
[[pool]]
name = "pool{number}"
max = 10
target_wait = "500ms"
queue = {{kind = "file", path = "{folder}/queue", max_age = "1h"}}
servers = {{kind = "libvirt", uri = "test://{folder}/host.xml", domains = ["w*"]}}
"""


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(pools: int, folder: str) -> tuple[int, float, float, float]:
    config = f'[daemon]\ndry_run = false\ndbus = "off"\nstate_dir = "{folder}/state"\n'
    config += "".join(POOL.format(number=number, folder=folder) for number in range(pools))
    with Observer(config) as daemon:
        pid = daemon.process.pid
        time.sleep(5)
        before, began = cpu_seconds(pid), time.monotonic()
        lateness = 0.0
        for _ in range(SECONDS):
            time.sleep(1)
            lateness = max(lateness, *daemon.metrics("tick_lateness_seconds"))
        percent = 100 * (cpu_seconds(pid) - before) / (time.monotonic() - began)
        return pools, percent, resident_mib(pid), 1e3 * lateness


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "queue").write_text("5\n")
        domains = "".join(map(DOMAIN.format, range(10)))
        Path(folder, "host.xml").write_text(f"<node>{domains}</node>")
        rows = [measure(pools, folder) for pools in (1, 200)]
    header = ["Pools", "% of one core", "Resident MiB", "Latest decision, ms"]
    print_table("Live pools with a period of 1 s", header, rows)
    verdict("each of 200 pools decides within its period", rows[-1][3] < 1000)


if __name__ == "__main__":
    main()
