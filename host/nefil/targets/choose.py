"""From a target's name to the target."""

import ipaddress
from urllib.parse import urlsplit

from nefil.errors import InputError, unknown
from nefil.link.wire import Wire
from nefil.progress import Progress
from nefil.signals.program import Program
from nefil.targets.base import Target
from nefil.targets.fit import flattened, simulated_for
from nefil.targets.litex import LitexWire
from nefil.targets.model import ModelTarget
from nefil.targets.pynq import PynqWire
from nefil.targets.serial import SerialWire
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil.targets.udp import UdpWire
from nefil_soc.build_spec import BuildSpec
from nefil_soc.links import DEFAULT_BAUD, DEFAULT_UDP_PORT

FORMS = ("sim", "model", "udp://HOST:PORT", "serial:DEVICE", "litex://HOST:PORT", "pynq")
_NETWORK_WIRES = {"udp": UdpWire, "litex": LitexWire}


def _names_many(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    return address.is_multicast or address.is_unspecified or host == "255.255.255.255"


def host_and_port(name: str) -> tuple[str, int]:
    """There is no default host: a board's address is always the user's to give."""
    scheme = name.partition(":")[0]
    try:
        parts = urlsplit(name)
        host, port = parts.hostname, DEFAULT_UDP_PORT if parts.port is None else parts.port
        if not host or not port or parts.path.strip("/") or parts.query or _names_many(host):
            raise ValueError
        host.encode("idna")
    except ValueError:
        raise InputError(
            f"the target {name!r} is not one board's address. Give {scheme}://HOST:PORT, "
            "with a port from 1 to 65535."
        ) from None
    return host, port


def _serial_wire(name: str) -> Wire:
    device, _, baud = name.removeprefix("serial:").partition("@")
    if not device or (baud and not (baud.isdecimal() and 0 < int(baud) < 2**31)):
        raise InputError(f"the target {name!r} is wrong. Give serial:DEVICE or serial:DEVICE@BAUD.")
    return SerialWire(device, int(baud or DEFAULT_BAUD), name)


def open_target(
    name: str, program: Program, progress: Progress, stages: int | None = None
) -> Target:
    scheme = name.partition(":")[0]
    if name == "sim":
        emulator = simulated_for(program, stages)
        spec = BuildSpec(emulator if stages else flattened(emulator))
        return SocTarget(SimWire(open_simulator(spec, progress)))
    if name == "model":
        return ModelTarget()
    if scheme == "serial":
        return SocTarget(_serial_wire(name))
    if scheme == "pynq":
        return SocTarget(PynqWire(name))
    if scheme in _NETWORK_WIRES:
        return SocTarget(_NETWORK_WIRES[scheme](*host_and_port(name), name))
    raise InputError(unknown("target", name, FORMS))
