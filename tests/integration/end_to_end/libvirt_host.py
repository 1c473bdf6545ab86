"""An unprivileged libvirtd in a folder of its own, without networks or cgroups."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from running import wait_for

DOMAIN = """<domain type='qemu'><name>{name}</name><memory unit='MiB'>16</memory>
<os><type arch='x86_64' machine='pc'>hvm</type></os><features><acpi/></features>
<devices>
  <emulator>/usr/bin/qemu-system-x86_64</emulator>
  <disk type='file'><source file='{folder}/{name}.img'/><target dev='hda'/></disk>
  <serial type='file'><source path='{folder}/{name}.console'/></serial>
  <controller type='usb' model='none'/><memballoon model='none'/>
</devices></domain>"""

QEMU_SETTINGS = """cgroup_controllers = []
security_driver = "none"
stdio_handler = "file"
namespaces = []
"""


class LibvirtHost:
    def __init__(self, names):
        self.names = names
        # A short path, as sockets are made below it, and one that `nobody` can reach.
        self.folder = Path(tempfile.mkdtemp(prefix="qscale-", dir="/tmp"))
        self.socket = self.folder / "libvirt/libvirt-sock"
        self.uri = f"qemu+unix:///session?socket={self.socket}"
        self.user = {"user": "nobody", "group": "nogroup"} if os.geteuid() == 0 else {}
        self.process = None

    def set_up(self):
        (self.folder / "config/libvirt").mkdir(parents=True)
        (self.folder / "config/libvirt/qemu.conf").write_text(QEMU_SETTINGS)
        code = self.folder / "guest.o"
        subprocess.run(["as", "-o", code, Path(__file__).with_name("guest.s")], check=True)
        for name in self.names:
            disk = self.folder / f"{name}.img"
            subprocess.run(["objcopy", "-O", "binary", "-j", ".text", code, disk], check=True)
            os.truncate(disk, 1 << 20)
            (self.folder / f"{name}.xml").write_text(DOMAIN.format(name=name, folder=self.folder))
        for path in [self.folder, *self.folder.rglob("*")] if self.user else []:
            shutil.chown(path, **self.user)
        self.start()
        for name in self.names:
            self.virsh("define", self.folder / f"{name}.xml")

    def start(self):
        places = {"HOME": "", "XDG_RUNTIME_DIR": "", "XDG_CONFIG_HOME": "config"}
        environment = {name: str(self.folder / place) for name, place in places.items()}
        for bus in ["SYSTEM", "SESSION"]:  # so that it stays away from the machine's own
            environment[f"DBUS_{bus}_BUS_ADDRESS"] = f"unix:path={self.folder}/no-bus"
        self.socket.unlink(missing_ok=True)
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(
                ["/usr/sbin/libvirtd"],
                env={"PATH": "/usr/sbin:/usr/bin", **environment},
                cwd=self.folder,
                stderr=log,
                extra_groups=[] if self.user else None,
                **self.user,
            )
        wait_for(self.socket.exists, "libvirtd's socket", 60)

    def stop(self):
        """The guests run on."""
        self.process.kill()
        self.process.wait()

    def virsh(self, *arguments):
        command = ["virsh", "-q", "-c", self.uri, *map(str, arguments)]
        return subprocess.check_output(command, text=True, timeout=120).strip()

    def running(self):
        return sorted(self.virsh("list", "--name", "--state-running").split())

    def guest_processes(self):
        files = self.folder.glob("libvirt/qemu/run/vm*.pid")
        return sorted(int(file.read_text()) for file in files)

    def remove(self):
        if self.process:
            self.stop()
        for guest in self.guest_processes():
            if Path(f"/proc/{guest}").exists():
                os.kill(guest, signal.SIGKILL)
        shutil.rmtree(self.folder, ignore_errors=True)
