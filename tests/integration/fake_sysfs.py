"""A copy of /sys/devices/system/cpu in plain files, which only the commands run on it can see.

    tree = FakeCpus(tmp_path / "cpu").add_policies(2)
    subprocess.run(tree.prefix() + [binary, "doctor"])
    tree.read(0, "scaling_governor")
"""

import os
from pathlib import Path

CPU_ROOT = "/sys/devices/system/cpu"
LEVELS = (800_000, 1_200_000, 1_600_000, 2_000_000, 2_400_000)


class FakeCpus:
    def __init__(self, root):
        self.root = Path(root)
        (self.root / "cpufreq").mkdir(parents=True)
        self.cpu_count = 0

    def add_policies(self, count, levels=LEVELS, table=True, cpus_each=1, **files):
        """Without a table, the policies are like active intel_pstate's. `files` override any."""
        for _ in range(count):
            cpus = range(self.cpu_count, self.cpu_count + cpus_each)
            members = " ".join(map(str, cpus))
            content = {
                "affected_cpus": members,
                "related_cpus": members,
                "cpuinfo_min_freq": min(levels),
                "cpuinfo_max_freq": max(levels),
                "cpuinfo_transition_latency": 0,
                "scaling_min_freq": min(levels),
                "scaling_max_freq": max(levels),
                "scaling_cur_freq": max(levels),
                "scaling_setspeed": "<unsupported>",
                "scaling_driver": "acpi-cpufreq" if table else "intel_pstate",
                "scaling_governor": "schedutil" if table else "powersave",
                "scaling_available_governors": "performance powersave",
            }
            if table:
                content["scaling_available_frequencies"] = " ".join(map(str, levels[::-1]))
                content["scaling_available_governors"] += " userspace schedutil"
            for name, value in {**content, **files}.items():
                self._put(f"cpufreq/policy{cpus[0]}/{name}", value)
            self._link(cpus[0], cpus)
        return self

    def add_dump(self, path):
        """Loads lines of the form `mode|path|value`."""
        for line in Path(path).read_text().splitlines():
            _, name, value = (line.split("|", 2) + ["", ""])[:3]
            relative = name.removeprefix(CPU_ROOT + "/")
            if relative != name and "/cpufreq/" not in relative:
                self._put(relative, value)
        for members in self.root.glob("cpufreq/policy*/related_cpus"):
            number = int(members.parent.name.removeprefix("policy"))
            self._link(number, [int(cpu) for cpu in members.read_text().split()])
        return self

    def add_power_meter(self, powercap):
        """One RAPL package that holds every CPU. Give `powercap` to `prefix` too."""
        for cpu in range(self.cpu_count):
            self._put(f"cpu{cpu}/topology/physical_package_id", 0)
        self.zone = powercap / "intel-rapl:0"
        self.zone.mkdir(parents=True)
        (self.zone / "name").write_text("package-0\n")
        (self.zone / "max_energy_range_uj").write_text(f"{2**60}\n")
        self.set_joules(1)

    def set_joules(self, joules):
        (self.zone / "next").write_text(f"{joules * 1e6:.0f}\n")
        (self.zone / "next").replace(self.zone / "energy_uj")

    def prefix(self, powercap=None):
        """Put this before a command. `powercap` is a folder to show as /sys/class/powercap."""
        user = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
        script = f'mount --bind "$1" {CPU_ROOT}'
        if powercap:
            script += (" && mount -t tmpfs none /sys/class && mkdir /sys/class/powercap"
                       ' && mount --bind "$2" /sys/class/powercap')
        return ["unshare", *user, "--mount", "--propagation", "private", "sh", "-c",
                script + ' && shift 2 && exec "$@"', "sh", str(self.root), str(powercap)]

    def path(self, cpu, name):
        return self.root / f"cpu{cpu}" / "cpufreq" / name

    def read(self, cpu, name):
        return self.path(cpu, name).read_text().strip()

    def write(self, cpu, name, value):
        self.path(cpu, name).write_text(f"{value}\n")

    def frequency(self, cpu):
        """The frequency that the files ask for, in kHz; None while nothing has set one."""
        if self.read(cpu, "scaling_governor") == "userspace":
            speed = self.read(cpu, "scaling_setspeed")
            return int(speed) if speed.isdigit() else None
        lowest, highest = self.read(cpu, "scaling_min_freq"), self.read(cpu, "scaling_max_freq")
        return int(highest) if lowest == highest and highest.isdigit() else None

    def settings(self):
        """Every governor and limit, to compare before and after."""
        names = ("scaling_governor", "scaling_min_freq", "scaling_max_freq")
        cpus = range(self.cpu_count)
        return {(cpu, name): self.read(cpu, name) for cpu in cpus for name in names}

    def _put(self, name, value):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{value}\n")

    def _link(self, policy, cpus):
        for cpu in cpus:
            (self.root / f"cpu{cpu}").mkdir(exist_ok=True)
            (self.root / f"cpu{cpu}" / "cpufreq").symlink_to(f"../cpufreq/policy{policy}")
            self.cpu_count = max(self.cpu_count, cpu + 1)
        for name in ("online", "possible", "present"):
            self._put(name, f"0-{self.cpu_count - 1}")
