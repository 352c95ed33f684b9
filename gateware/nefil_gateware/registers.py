"""How a register is described. The gateware, the C table, the host and the manual all read this."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Register:
    """One named value, or a table of ``count`` of them. Every value is zero after a reset."""

    name: str
    bits: int
    doc: str
    signed: bool = False
    count: int = 1
    limits: tuple[int, int] | None = None
    """Least and greatest value, where that is narrower than ``bits`` allow."""
    read_only: bool = False
    live: bool = True
    """Whether it may change once the chip has started."""
    private: bool = False
    """The firmware's own, and so none of a run's counters."""

    @property
    def minimum(self) -> int:
        if self.limits:
            return self.limits[0]
        return -(1 << self.bits - 1) if self.signed else 0

    @property
    def maximum(self) -> int:
        return self.limits[1] if self.limits else (1 << self.bits - self.signed) - 1


class RegisterMap:
    """A build's registers in order. A register's place in the order is its address."""

    def __init__(self, registers: Iterable[Register]) -> None:
        self._registers = tuple(registers)
        self._addresses = {each.name: address for address, each in enumerate(self._registers)}
        if len(self._addresses) != len(self._registers):
            raise ValueError("two registers share a name")

    def __iter__(self) -> Iterator[Register]:
        return iter(self._registers)

    def __len__(self) -> int:
        return len(self._registers)

    def __contains__(self, name: str) -> bool:
        return name in self._addresses

    def __getitem__(self, name: str) -> Register:
        return self._registers[self._addresses[name]]

    def address(self, name: str) -> int:
        return self._addresses[name]

    @property
    def checksum(self) -> int:
        """Differs between maps that a host must not mistake for each other."""
        facts = [(r.name, r.bits, r.count, r.minimum, r.maximum, r.read_only) for r in self]
        return zlib.crc32(repr(facts).encode())
