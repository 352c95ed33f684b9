"""One clock's stores as a procedure: what is worked out under which conditions, and in what order.

A register that only this clock reads is overwritten in place, once all have read its old value.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from nefil_soc.sim.printer.netlist import Store
from nefil_soc.sim.printer.order import Branch, Guard, Step, ordered
from nefil_soc.sim.printer.values import LEAVES, Column, Literal, Value, Values

_BRANCH_STEPS, _ARM_STEPS = 6, 4
"""An arm of a choice is skipped by a branch only if that saves more steps than these cost."""


def inputs(step: Step) -> list[Value]:
    if isinstance(step, Value):
        return list(step.operands)
    return [step.value, *([step.row] if step.row else []), *(test for test, _ in step.guard)]


def cone(roots: Iterable[Value]) -> list[Value]:
    """Those values and all that they are made of, each after its operands."""
    found, waiting = set(), list(roots)
    while waiting:
        if (value := waiting.pop()) not in found:
            found.add(value)
            waiting += value.operands
    return sorted(found, key=lambda value: value.serial)


def _guards(stores: Sequence[Store], skips: Callable[[Literal], bool]) -> dict[Step, Guard]:
    """A value is worked out under the conditions that all of its uses share."""
    guards: dict[Step, Guard] = {}

    def use(value: Value, guard: Guard) -> None:
        if value.operator not in LEAVES:
            guards[value] = tuple(each for each in guards.get(value, guard) if each in guard)

    for store in stores:
        guards[store] = store.guard
        for depth, (test, _) in enumerate(store.guard):
            use(test, store.guard[:depth])
        for value in filter(None, (store.value, store.row)):
            use(value, store.guard)
    for value in reversed(cone(each for store in stores for each in inputs(store))):
        for place, operand in enumerate(value.operands):
            guard, arm = guards[value], (value.operands[0], place == 1)
            lazy = value.operator == "?" and place and arm not in guard and skips(arm)
            use(operand, (*guard, arm) if lazy else guard)
    return guards


def _worthwhile_guards(stores: Sequence[Store]) -> dict[Step, Guard]:
    every = _guards(stores, lambda arm: True)
    steps = [step for step in every if isinstance(step, Value)]
    saved = Counter(test for step in steps for test in every[step])
    arms = Counter(step.operands[0] for step in steps if step.operator == "?")
    return _guards(stores, lambda arm: saved[arm] > _BRANCH_STEPS + _ARM_STEPS * arms[arm[0]])


def _steadied(store: Store, in_place: Collection[Column], values: Values) -> Store:
    """So that no store reads a register itself, and two can always swap their values."""

    def steady(value: Value) -> Value:
        changes = value.operator == "load" and value.detail in in_place
        return values.held(value, store) if changes else value

    return replace(store, value=steady(store.value), row=store.row and steady(store.row))


def scheduled(
    stores: Sequence[Store], in_place: Collection[Column], values: Values
) -> list[Step | Branch]:
    stores = [_steadied(store, in_place, values) for store in stores]
    guards = _worthwhile_guards(stores)
    worked = sorted((s for s in guards if isinstance(s, Value)), key=lambda value: value.serial)
    before: dict[Step, list[Step]] = {}
    readers: dict[Column, list[Step]] = defaultdict(list)
    for value in worked:
        used = [*value.operands, *(test for test, _ in guards[value])]
        before[value] = [each for each in used if each.operator not in LEAVES]
        for each in (*used, value):
            if each.operator == "load" or (each is value and each.operator == "read"):
                readers[each.detail].append(value)
    latest: dict[Column, list[Step]] = {}
    for store in stores:
        column = store.column
        earlier = latest.get(column, readers[column] if column in in_place else [])
        before[store] = [*earlier, *(v for v in inputs(store) if v.operator not in LEAVES)]
        latest[column] = [store]
    return ordered([*worked, *stores], guards, before)
