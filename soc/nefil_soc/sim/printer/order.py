"""An order of steps with few branches, and few values waiting in machine registers."""

from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from nefil_soc.sim.printer.netlist import Store
from nefil_soc.sim.printer.values import Literal, Value

Step = Value | Store
Guard = tuple[Literal, ...]
Before = dict[Step, list[Step]]


@dataclass(eq=False)
class Branch:
    test: Literal
    body: list["Step | Branch"]


@dataclass(eq=False)
class _Block:
    """One step, or steps under a test."""

    test: Literal | None
    steps: list[Step]
    earlier: list["_Block"] = field(default_factory=list)
    later: list["_Block"] = field(default_factory=list)


def ordered(
    steps: list[Step], guards: dict[Step, Guard], before: Before, depth: int = 0
) -> list[Step | Branch]:
    """``steps`` are in an order that would do, and share the first ``depth`` of their tests."""
    grouped: dict[Step | Literal, _Block] = {}
    for step in steps:
        test = guards[step][depth] if len(guards[step]) > depth else None
        grouped.setdefault(test or step, _Block(test, [])).steps.append(step)
    return [
        Branch(block.test, ordered(block.steps, guards, before, depth + 1))
        if block.test
        else block.steps[0]
        for block in _by_demand(_untangled(list(grouped.values()), before))
    ]


def _link(blocks: list[_Block], before: Before) -> None:
    home = {step: block for block in blocks for step in block.steps}
    for block in blocks:
        homes = (home.get(each, block) for step in block.steps for each in before[step])
        block.earlier = [each for each in dict.fromkeys(homes) if each is not block]


def _untangled(blocks: list[_Block], before: Before) -> list[_Block]:
    """In an order that would do. Where branches wait for each other, one is entered twice."""
    while True:
        _link(blocks, before)
        try:
            return list(TopologicalSorter({b: b.earlier for b in blocks}).static_order())
        except CycleError as error:
            cycle: list[_Block] = error.args[1][1:]
        parts = [(block, _free_of(block, cycle[n - 1], before)) for n, block in enumerate(cycle)]
        # The fewer steps are moved, the fewer values pass from one branch to the other.
        block, free = min(
            (part for part in parts if _helps(*part, cycle, before)),
            key=lambda part: min(len(part[1]), len(part[0].steps) - len(part[1])),
        )
        blocks.append(_Block(block.test, [step for step in block.steps if step not in free]))
        block.steps = list(free)


def _free_of(block: _Block, other: _Block, before: Before) -> dict[Step, None]:
    """The block's steps that need not wait for the other's."""
    waiting = set(other.steps)
    free: dict[Step, None] = {}
    for step in block.steps:
        if waiting.isdisjoint(before[step]):
            free[step] = None
        else:
            waiting.add(step)
    return free


def _helps(block: _Block, free: dict[Step, None], cycle: list[_Block], before: Before) -> bool:
    following = cycle[(cycle.index(block) + 1) % len(cycle)]
    return any(each in free for step in following.steps for each in before[step])


def _by_demand(blocks: list[_Block]) -> list[_Block]:
    """A value is worked out when it is wanted, or as soon as that lets go of another."""
    depth: dict[_Block, int] = defaultdict(int)
    for block in blocks:
        for each in block.earlier:
            each.later.append(block)
            depth[block] = max(depth[block], depth[each] + 1)
    placed: dict[_Block, None] = {}
    missing = {block: len(block.earlier) for block in blocks}
    users = {block: len(block.later) for block in blocks}

    def is_value(block: _Block) -> bool:
        return not block.test and isinstance(block.steps[0], Value)

    def costs_nothing(block: _Block) -> bool:
        return not is_value(block) or any(is_value(e) and users[e] == 1 for e in block.earlier)

    def place(first: _Block) -> None:
        waiting = [first]
        while waiting:
            block = waiting.pop()
            if block in placed or missing[block] or not (block is first or costs_nothing(block)):
                continue
            placed[block] = None
            for each in block.later:
                missing[each] -= 1
            for each in block.earlier:
                users[each] -= 1
                waiting += each.later if users[each] == 1 else ()
            waiting += block.later

    # A pipeline's last stage comes first, so that each register is free when its value comes.
    wanted = sorted(blocks, key=lambda b: max(getattr(step, "rank", -1) for step in b.steps))
    while wanted:
        if wanted[-1] in placed:
            wanted.pop()
        elif missing[wanted[-1]]:
            unplaced = (each for each in wanted[-1].earlier if each not in placed)
            wanted.append(max(unplaced, key=lambda each: depth[each]))
        else:
            place(wanted.pop())
    return list(placed)
