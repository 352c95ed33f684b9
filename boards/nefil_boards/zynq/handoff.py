"""The ``.hwh`` file, from which pynq's ``Overlay`` learns the clock and the address map."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from nefil_boards.zynq.layout import DMA_BASE, GP0_BASE, GP0_BYTES, GP0_SHOWS, IO_PLL_HZ, NAME
from nefil_gateware.dma.spec import DmaRegister
from nefil_soc.build_spec import BuildSpec

_AXI = "xilinx.com:interface:aximm:1.0"
_IDLE_CLOCK_HZ = 100e6
"""What pynq sets a clock to that the overlay does not use."""


def _module(modules: Element, name: str, vlnv: str, parameters: Mapping[str, object]) -> Element:
    kind = vlnv.split(":")[2]
    module = SubElement(modules, "MODULE", INSTANCE=name, FULLNAME=f"/{name}", VLNV=vlnv)
    module.set("MODTYPE", kind)
    listed = SubElement(module, "PARAMETERS")
    for key, value in parameters.items():
        SubElement(listed, "PARAMETER", NAME=key, VALUE=str(value))
    return module


def _interfaces(module: Element, **roles: str) -> None:
    listed = SubElement(module, "BUSINTERFACES")
    for name, role in roles.items():
        SubElement(listed, "BUSINTERFACE", NAME=name, TYPE=role, VLNV=_AXI)


def _clocks(clock_hz: float) -> dict[str, object]:
    parameters: dict[str, object] = {}
    for n, rate_hz in enumerate([clock_hz, *[_IDLE_CLOCK_HZ] * 3]):
        parameters |= {
            f"PCW_FPGA_FCLK{n}_ENABLE": int(n == 0),
            f"PCW_FCLK{n}_PERIPHERAL_CLKSRC": "IO PLL",
            f"PCW_FCLK{n}_PERIPHERAL_DIVISOR0": round(IO_PLL_HZ / rate_hz),
            f"PCW_FCLK{n}_PERIPHERAL_DIVISOR1": 1,
            # pynqmetadata 0.2 looks for the frequency under its UltraScale name, even on a PS7.
            f"PSU__CRL_APB__PL{n}_REF_CTRL__ACT_FREQMHZ": f"{rate_hz / 1e6:.6f}",
        }
    return parameters


def _registers(module: Element) -> None:
    blocks = SubElement(module, "ADDRESSBLOCKS")
    block = SubElement(blocks, "ADDRESSBLOCK", NAME="bus", INTERFACE="S_AXI", USAGE="register")
    listed = SubElement(block, "REGISTERS")
    for each in DmaRegister:
        register = SubElement(listed, "REGISTER", NAME=f"DMA_{each.name}")
        offset = DMA_BASE - GP0_SHOWS + 4 * each
        for key, value in {"ADDRESS_OFFSET": hex(offset), "SIZE": "32"}.items():
            SubElement(register, "PROPERTY", NAME=key, VALUE=value)


def write_handoff(path: Path, spec: BuildSpec, clock_hz: float) -> None:
    root = Element("EDKSYSTEM")
    SubElement(root, "SYSTEMINFO", ARCH="zynq", NAME=NAME)
    SubElement(root, "EXTERNALPORTS")
    modules = SubElement(root, "MODULES")

    arm = _module(modules, "ps7", "xilinx.com:ip:processing_system7:5.5", _clocks(clock_hz))
    _interfaces(arm, M_AXI_GP0="MASTER", S_AXI_HP0="SLAVE")
    window = {
        "INSTANCE": NAME,
        "ADDRESSBLOCK": "bus",
        "MEMTYPE": "REGISTER",
        "MASTERBUSINTERFACE": "M_AXI_GP0",
        "SLAVEBUSINTERFACE": "S_AXI",
        "BASEVALUE": hex(GP0_BASE),
        "HIGHVALUE": hex(GP0_BASE + GP0_BYTES - 1),
    }
    SubElement(SubElement(arm, "MEMORYMAP"), "MEMRANGE", window)

    facts = {"BUILD_ID": spec.id, "DESCRIPTION": spec.description}
    soc = _module(modules, NAME, f"{NAME}:user:{NAME}:1.0", facts)
    _interfaces(soc, S_AXI="SLAVE", M_AXI="MASTER")
    _registers(soc)
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
