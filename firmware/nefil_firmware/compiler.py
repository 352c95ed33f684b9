"""Compiles the firmware with zig's clang, so that no RISC-V toolchain need be installed."""

import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from nefil_firmware import protocol

SOURCES = Path(__file__).with_name("src")
PORTABLE_SOURCES = ("registers.c", "run.c", "mailbox.c", "console.c")
"""These reach the hardware through ``hal.h`` alone, so they compile for any machine."""


class CompileError(RuntimeError):
    """The compiler's own words."""


def protocol_header() -> str:
    """``protocol.py`` as C."""
    lines = ["/* Generated from nefil_firmware.protocol. */", "#pragma once"]
    lines += [
        f"#define {name} {value}u"
        for name, value in vars(protocol).items()
        if name.isupper() and isinstance(value, int)
    ]
    for kind in (protocol.Identity, protocol.Command, protocol.Mode, protocol.Status):
        members = ", ".join(f"{kind.__name__.upper()}_{m.name} = {m.value}" for m in kind)
        lines.append(f"typedef enum {{ {members} }} {kind.__name__.lower()}_t;")
    texts = ", ".join(f'"{protocol.STATUS_TEXT[status]}"' for status in protocol.Status)
    return "\n".join([*lines, f"#define STATUS_TEXTS {{ {texts} }}", ""])


def write_headers(folder: Path, headers: Mapping[str, str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"protocol.h": protocol_header(), **headers}.items():
        (folder / name).write_text(text, encoding="utf-8")


def _zig(arguments: Sequence[object], folder: Path) -> None:
    command = [sys.executable, "-m", "ziglang", *map(str, arguments)]
    run = partial(subprocess.run, command, cwd=folder, capture_output=True, text=True, check=False)
    if run().returncode == 0:
        return
    # zig's own cache may be read-only or damaged.
    with tempfile.TemporaryDirectory() as cache:
        done = run(env=os.environ | {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache})
    if done.returncode:
        raise CompileError(done.stderr.strip() or f"zig ended with status {done.returncode}")


def compile_firmware(
    folder: Path, headers: Mapping[str, str], driver: Path, multiplier: bool = True
) -> bytes:
    """The ROM image. ``headers`` are the build's own: ``build.h``, ``soc.h`` and ``regions.ld``.

    Every C file beside ``driver`` is part of it. ``multiplier``: the CPU has one.
    """
    # zig's cache knows a header by its path as given, so a relative one would serve stale objects.
    folder = folder.resolve()
    write_headers(folder, headers)
    sources = [SOURCES / name for name in ("start.S", "main.c", *PORTABLE_SOURCES)]
    target = ("-target", "riscv32-freestanding", "-mcpu=generic_rv32" + "+m" * multiplier)
    if not multiplier:
        # Calls to these appear only after link-time optimisation, which would have dropped them.
        _zig(["cc", *target, "-Os", "-g0", "-c", SOURCES / "arithmetic.c", "-o", "soft.o"], folder)
        sources.append(folder / "soft.o")
    _zig(
        [
            *("cc", *target, "-Os", "-g0"),
            *("-ffreestanding", "-nostdlib", "-fno-builtin", "-fno-sanitize=all"),
            *("-flto", "-mrelax", "-fno-unwind-tables", "-fno-asynchronous-unwind-tables"),
            *("-Wall", "-Wextra", "-Werror", "-ffunction-sections", "-Wl,--gc-sections"),
            *("-I", folder, "-I", SOURCES, "-L", folder, "-T", SOURCES / "firmware.ld"),
            *(*sources, *sorted(driver.parent.glob("*.c")), "-o", "firmware.elf"),
        ],
        folder,
    )
    return _rom_image((folder / "firmware.elf").read_bytes())


def _rom_image(elf: bytes) -> bytes:
    """The loaded segments of an ELF32 file, from address 0. ``zig objcopy`` would first spend
    many seconds compiling itself."""
    table, size, count = struct.unpack_from("<I10xHH", elf, 28)
    image = bytearray()
    for entry in range(table, table + size * count, size):
        kind, offset, _, address, length = struct.unpack_from("<5I", elf, entry)
        if kind == 1 and length:
            image = image.ljust(address, b"\0")
            image[address : address + length] = elf[offset : offset + length]
    return bytes(image)
