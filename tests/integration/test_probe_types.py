"""The eBPF probe against kernel types that differ from the running kernel's."""

import struct
from pathlib import Path

import pytest

from service_parts import needs_root

KERNEL_TYPES = Path("/sys/kernel/btf/vmlinux")
INTEGER, STRUCT = 1, 4
# What follows a type's 12 bytes, by kind: once, and for each of its members.
TRAILERS = {1: (4, 0), 3: (12, 0), 4: (0, 12), 5: (0, 12), 6: (0, 8), 13: (0, 8), 14: (4, 0),
            15: (0, 12), 17: (4, 0), 19: (0, 12)}


def with_byte_sized_member(btf, struct_name, member_name):
    """Keeps all type numbers, which the kernel must recognise."""
    header, types_at, types_size, names_at = struct.unpack_from("=4I", btf, 4)

    def name(place):
        start = header + names_at + struct.unpack_from("=I", btf, place)[0]
        return btf[start:btf.index(0, start)].decode()

    place, number, numbers, members = header + types_at, 1, {}, {}
    while place < header + types_at + types_size:
        [info] = struct.unpack_from("=I", btf, place + 4)
        kind, count = info >> 24 & 0x1F, info & 0xFFFF
        if kind == INTEGER:
            numbers[name(place)] = number
        if kind == STRUCT and name(place) == struct_name:
            members = {name(at): at for at in range(place + 12, place + 12 + 12 * count, 12)}
        once, each = TRAILERS.get(kind, (0, 0))
        place, number = place + 12 + once + each * count, number + 1
    changed = bytearray(btf)
    struct.pack_into("=I", changed, members[member_name] + 4, numbers["unsigned char"])
    return changed


@needs_root
def test_the_probe_loads_where_on_rq_is_one_byte_as_from_linux_7_2(qscale, tmp_path):
    config = tmp_path / "qscale.toml"
    config.write_text('[daemon]\ndbus = "off"\nsensor = "auto"\n[[frequency]]\n')
    run = ["run", "--config", config, "--listen", "127.0.0.1:0", "--duration", "100ms"]
    if "the ebpf sensor" not in qscale(*run).stderr:
        pytest.skip("the probe does not load here in any case")
    types = tmp_path / "vmlinux"
    types.write_bytes(with_byte_sized_member(KERNEL_TYPES.read_bytes(), "task_struct", "on_rq"))
    prefix = ["unshare", "--mount", "--propagation", "private", "sh", "-c",
              f'mount --bind {types} {KERNEL_TYPES} && exec "$@"', "sh"]
    assert "the ebpf sensor" in qscale(*run, prefix=prefix).stderr
