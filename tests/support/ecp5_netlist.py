"""A clock-by-clock simulator of what Yosys makes for an ECP5 with one clock.

Yosys ships no behaviour for the block RAM or the multiplier, and Verilator takes many minutes to
compile 30,000 cells. Here each cell becomes look-up tables or a block, and only what has a changed
input is worked out again.
"""

import json
from graphlib import TopologicalSorter

import numba
import numpy as np

TABLE, FLIP_FLOP, MULTIPLIER, SMALL_READ = range(4)
_OPEN = 2
"""Nets 0 and 1 are the constants, and this one takes every unused output."""
_FIRST_NET = 3


def _truth(function):
    return sum(bool(function(*(n >> bit & 1 for bit in range(4)))) << n for n in range(16))


_MUX = _truth(lambda low, high, select, _: high if select else low)
_XOR = _truth(lambda a, b, *_: a ^ b)


class _Cell:
    def __init__(self, cell):
        self.type, self._cell = cell["type"], cell

    def nets(self, port, absent=0):
        bits = self._cell["connections"].get(port) or [None]
        constants = {"0": 0, "1": 1, "x": 0, None: absent}
        return [constants[bit] if bit in constants else bit + _FIRST_NET for bit in bits]

    def __call__(self, ports, absent=0):
        return [net for port in ports.split() for net in self.nets(port, absent)]

    def bus(self, stem, bits, absent=0):
        return self(" ".join(f"{stem}{bit}" for bit in range(bits)), absent)

    def text(self, name, default):
        return self._cell["parameters"].get(name, default).strip()

    def number(self, name):
        return int(self.text(name, "0").replace("x", "0"), 2)


class Netlist:
    """``nodes`` are (kind, truth table or index, inputs, outputs)."""

    def __init__(self, path):
        top = json.loads(path.read_bytes())["modules"]["nefil"]
        self.ports = {name: port["bits"][0] + _FIRST_NET for name, port in top["ports"].items()}
        wires = (bit for net in top["netnames"].values() for bit in net["bits"])
        self._nets = _FIRST_NET + 1 + max(bit for bit in wires if isinstance(bit, int))
        self.nodes, self.high, self._clocks = [], [1], set()
        self.small_ports, self.small_words, self.block_ports, self.block_bits = [], [], [], []
        for cell in map(_Cell, top["cells"].values()):
            if cell.type != "$scopeinfo":
                getattr(self, f"_{cell.type.lower()}")(cell)
        assert len(self._clocks) == 1

    def _table(self, truth, inputs, output=None, kind=TABLE):
        if output is None:
            output, self._nets = [self._nets], self._nets + 1
        self.nodes.append((kind, truth, [*inputs, 0, 0, 0][:4], output))
        return output

    def _lut4(self, cell):
        self._table(cell.number("INIT"), cell("A B C D"), cell("Z"))

    def _pfumx(self, cell):
        self._table(_MUX, cell("BLUT ALUT C0"), cell("Z"))

    def _l6mux21(self, cell):
        self._table(_MUX, cell("D0 D1 SD"), cell("Z"))

    def _ccu2c(self, cell):
        carry = cell("CIN")
        for half in (0, 1):
            assert cell.text(f"INJECT1_{half}", "YES") == "NO"
            truth, inputs = cell.number(f"INIT{half}"), cell(f"A{half} B{half} C{half} D{half}")
            passes, makes = self._table(truth, inputs), self._table(truth, inputs[:2])
            self._table(_XOR, passes + carry, cell(f"S{half}", _OPEN))
            carry = self._table(_MUX, makes + carry + passes, cell("COUT", _OPEN) if half else None)

    def _trellis_ff(self, cell):
        # The only asynchronous resets are the PLL's, and it is in lock from the start.
        assert cell.text("CLKMUX", "CLK") == "CLK" and cell.text("LSRMUX", "LSR") == "LSR"
        preset, use = cell.text("REGSET", "RESET") == "SET", cell.text("CEMUX", "1")
        enabled = {"1": (1, 1), "CE": (0, 1), "INV": (1, 0)}[use]
        truth = _truth(lambda d, enable, reset, q: preset if reset else d if enabled[enable] else q)
        self._table(truth, cell("DI CE LSR Q"), cell("Q"), FLIP_FLOP)
        self.high += cell("Q") * preset
        self._clocks.update(cell("CLK"))

    def _mult18x18d(self, cell):
        inputs = cell.bus("A", 18) + cell.bus("B", 18) + cell("SIGNEDA SIGNEDB")
        self.nodes.append((MULTIPLIER, 0, inputs, cell.bus("P", 36, _OPEN)))

    def _trellis_dpr16x4(self, cell):
        self.nodes.append((SMALL_READ, len(self.small_words), cell("RAD"), cell("DO")))
        self.small_ports.append(cell("WRE WAD DI"))
        self.small_words.append([cell.number("INITVAL") >> 4 * n & 15 for n in range(16)])

    def _dp16kd(self, cell):
        rows = [cell.number(f"INITVAL_{row:02X}") for row in range(64)]
        words = np.array([row >> 20 * n & 0x3FFFF for row in rows for n in range(16)])
        widths = {side: cell.number(f"DATA_WIDTH_{side}") for side in "AB"}
        for side, width in widths.items():
            assert cell.text(f"REGMODE_{side}", "NOREG") == "NOREG"
            data, out = cell.bus(f"DI{side}", 18), cell.bus(f"DO{side}", 18, _OPEN)
            # 36 bits wide, a port borrows the other's data pins.
            data += cell.bus("DIB", 18)
            out = cell.bus("DOA", 18, _OPEN) + out if width == 36 else out + [_OPEN] * 18
            reads = side == "B" or 36 not in widths.values()
            through = cell.text(f"WRITEMODE_{side}", "NORMAL") == "WRITETHROUGH"
            controls = cell(f"CE{side} WE{side} RST{side}") + cell.bus(f"AD{side}", 14)
            self.block_ports.append([width, reads, through, *controls, *data, *out])
        self.block_bits.append((words[:, None] >> np.arange(18) & 1).ravel())

    def _ehxplll(self, cell):
        self.high += cell("LOCK")

    def _oddrx1f(self, cell):
        """Only the header's clock comes from one."""

    def arrays(self):
        """Nodes in an order that has each after its inputs, and the nodes that read each net."""
        drivers = {
            net: n
            for n, (kind, _, _, outputs) in enumerate(self.nodes)
            for net in outputs
            if kind != FLIP_FLOP
        }
        needs = {
            n: [drivers[i] for i in node[2] if i in drivers] for n, node in enumerate(self.nodes)
        }
        nodes = [self.nodes[n] for n in TopologicalSorter(needs).static_order()]
        readers = [[] for _ in range(self._nets)]
        pins, rows = [], []
        for n, (kind, number, inputs, outputs) in enumerate(nodes):
            rows.append((kind, number, len(pins)))
            pins += inputs + outputs
            for net in set(inputs):
                readers[net].append(n)
        places = {number: n for n, (kind, number, *_) in enumerate(nodes) if kind == SMALL_READ}
        small = [[*ports, places[n]] for n, ports in enumerate(self.small_ports)]
        values = np.zeros(self._nets, np.uint8)
        values[self.high] = 1
        starts = np.cumsum([0, *map(len, readers)])
        flat = [n for each in readers for n in each]
        tables = (rows, pins, starts, flat, small, self.small_words, self.block_ports)
        stale = np.zeros(-(-len(nodes) // 8) * 8, np.uint8)
        stale[: len(nodes)] = 1
        bits = np.array(self.block_bits, np.uint8)
        return values, stale, bits, *(np.array(table, np.int32) for table in tables)


@numba.njit(inline="always")
def _word(values, nets, start, count):
    word = 0
    for bit in range(count):
        word |= np.int64(values[nets[start + bit]]) << bit
    return word


@numba.njit
def _block_ram(values, bits, ports, changes, count):
    """One clock of a block RAM's two ports. Returns the new count of ``changes``."""
    for writing in (False, True):
        for side in range(2):
            port = ports[side]
            width, writes = port[0], values[port[4]]
            if not values[port[3]] or (writing and not writes):
                continue
            address = _word(values, port, 6, 14)
            # Ports of up to 4 bits skip each byte's ninth. Those from 18 on have byte enables.
            first = address // width * width if width < 9 else address // (width // 9 * 8) * width
            first += first // 8 if width < 9 else 0
            for bit in range(width):
                taken = writes and (width < 18 or address >> bit // 9 & 1)
                if writing and taken:
                    bits[first + bit] = values[port[20 + bit]]
                elif not writing and port[1]:
                    read = values[port[20 + bit]] if taken and port[2] else bits[first + bit]
                    read = 0 if values[port[5]] else read
                    if read != values[port[56 + bit]] and port[56 + bit] != _OPEN:
                        changes[count] = port[56 + bit]
                        count += 1
    return count


@numba.njit
def run(state, pin_in, levels, pin_out):
    """A clock for each of ``levels``, which ``pin_in`` follows. Returns what ``pin_out`` did."""
    values, stale, bits, nodes, pins, starts, readers, small, small_words, blocks = state
    seen, changes = np.empty_like(levels), np.empty(len(values), np.int32)
    groups = stale.view(np.uint64)

    def drive(net, value):
        if values[net] != value:
            values[net] = value
            for reader in range(starts[net], starts[net + 1]):
                stale[readers[reader]] = 1

    for clock in range(len(levels)):
        drive(pin_in, levels[clock])
        count = 0
        for group in range(len(groups)):
            if not groups[group]:
                continue
            for node in range(8 * group, 8 * group + 8):
                if not stale[node]:
                    continue
                stale[node] = 0
                kind, number, at = nodes[node, 0], nodes[node, 1], nodes[node, 2]
                address = _word(values, pins, at, 4)
                if kind == TABLE:
                    drive(pins[at + 4], number >> address & 1)
                elif kind == FLIP_FLOP:
                    changes[count] = pins[at + 4]
                    count += (number >> address & 1) != values[pins[at + 4]]
                elif kind == SMALL_READ:
                    for bit in range(4):
                        drive(pins[at + 4 + bit], small_words[number, address] >> bit & 1)
                else:
                    a, b = _word(values, pins, at, 18), _word(values, pins, at + 18, 18)
                    a -= (a >> 17 & values[pins[at + 36]]) << 18
                    b -= (b >> 17 & values[pins[at + 37]]) << 18
                    for bit in range(36):
                        drive(pins[at + 38 + bit], a * b >> bit & 1)
        seen[clock] = values[pin_out]

        for ram in range(len(small)):
            if values[small[ram, 0]]:
                port = small[ram]
                small_words[ram, _word(values, port, 1, 4)] = _word(values, port, 5, 4)
                stale[port[-1]] = 1
        for ram in range(len(bits)):
            count = _block_ram(values, bits[ram], blocks[2 * ram : 2 * ram + 2], changes, count)
        for net in changes[:count]:
            drive(net, 1 - values[net])
    return seen
