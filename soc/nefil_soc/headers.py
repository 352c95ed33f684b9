"""The C side of a build's register map and identity. It imports no HDL."""

import json
import struct

from nefil_firmware import protocol
from nefil_gateware.registers import Register
from nefil_soc.build_spec import BuildSpec


def identity_words(spec: BuildSpec, clock_hz: float) -> list[int]:
    """The mailbox's identity block, laid out as ``protocol.Identity`` says."""
    text = spec.description.encode() + b"\0"
    block = struct.pack(
        "<IQII", protocol.MAGIC, int(spec.id, 16), spec.emulator.registers.checksum, round(clock_hz)
    )
    block += text + bytes(-len(text) % 4)
    if len(block) > 4 * protocol.IDENTITY_WORDS:
        raise ValueError("the build's description does not fit the identity block")
    return [word for (word,) in struct.iter_unpack("<I", block)]


def _row(register: Register) -> str:
    limits = (f"{limit & 0xFFFFFFFF:#x}u" for limit in (register.minimum, register.maximum))
    flags = (int(flag) for flag in (register.signed, register.read_only, register.live))
    return "{" + ", ".join(map(str, (f'"{register.name}"', *limits, register.count, *flags))) + "}"


def build_header(spec: BuildSpec, clock_hz: float) -> str:
    registers = spec.emulator.registers
    defines = {
        "BUILD_ID": f'"{spec.id}"',
        "BUILD_DESCRIPTION": json.dumps(spec.description),
        "IDENTITY_BLOCK": "{" + ", ".join(f"{w:#x}u" for w in identity_words(spec, clock_hz)) + "}",
        "BRING_UP_FRAMES": spec.emulator.design.bring_up_frames,
        **spec.emulator.design.constants,
        "REGISTER_COUNT": len(registers),
        **{f"REG_{register.name.upper()}": n for n, register in enumerate(registers)},
        "REGISTER_TABLE": "{ \\\n    " + ", \\\n    ".join(map(_row, registers)) + "}",
    }
    return header(defines)


def header(defines: dict[str, object]) -> str:
    lines = [f"#define {name} {value}" for name, value in defines.items()]
    return "\n".join(["/* Generated for one build. */", "#pragma once", *lines, ""])
