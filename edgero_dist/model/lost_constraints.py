"""Find what a constraints function states but leaves without effect.

Pyomo drops a relation or a component that is never added, and keeps no trace of it. So while the
function runs, a few of Pyomo's methods also report their calls here.
"""

import inspect
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.core import Constraint, Model
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.expr import EqualityExpression, InequalityExpression, NumericValue, RangedExpression
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables

_ADD_IT = "Add it to the model, as in model.my_rule = Constraint(expr=...), or do not make it."
_ONE_AT_A_TIME = threading.RLock()


class ConstraintAudit:
    """What a function did with Pyomo. A place is text such as ' at rules.py, line 3'."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._relations: list[tuple[Any, str]] = []
        self._components: list[tuple[Any, str]] = []
        self._replaced: list[tuple[Any, str]] = []
        self._assigned: list[Any] = []
        self._honoured: dict[int, Any] = {}
        """By id: what became a constraint, was fixed, or was deleted on purpose."""

    @contextmanager
    def recording(self) -> Iterator[None]:
        relations = (EqualityExpression, InequalityExpression, RangedExpression)
        with _ONE_AT_A_TIME, ExitStack() as stack:
            for owner, method, note in (
                *((relation, "__init__", self._note_relation) for relation in relations),
                (Component, "__init__", self._note_component),
                (ConstraintData, "set_value", lambda _, expr: self._honour(expr)),
                (VarData, "fix", lambda variable, *_, **__: self._honour(variable)),
                (IndexedVar, "__setitem__", self._note_item),
                (BlockData, "__setattr__", self._note_attribute),
                (BlockData, "del_component", self._note_deletion),
            ):
                stack.enter_context(_reporting(owner, method, note))
            yield

    def _honour(self, item: object) -> None:
        self._honoured[id(item)] = item

    def _note_relation(self, relation: Any, args: Any, *_: object, **__: object) -> None:
        if place := _place_of_caller("pyomo.core.expr"):
            if len(args) == 3:  # inequality(a, x, b) first makes a ≤ x, x ≤ b and a ≤ b
                for half, _place in self._relations[-3:]:
                    if set(map(id, half.args)) <= set(map(id, args)):
                        self._honour(half)
            self._relations.append((relation, place))

    def _note_component(self, component: Any, **_: object) -> None:
        if isinstance(component, ActiveComponent) and (
            place := _place_of_caller("pyomo.core.base")
        ):
            self._components.append((component, place))

    def _note_item(self, variables: Any, index: object, _: object) -> None:
        found = variables[index]
        self._assigned += [found] if isinstance(found, VarData) else found

    def _note_attribute(self, block: Any, name: str, value: object) -> None:
        earlier = vars(block).get(name)
        if isinstance(earlier, VarData) and not isinstance(value, Component):
            self._assigned.append(earlier)
        elif isinstance(earlier, ActiveComponent) and name in block.component_map():
            in_force = earlier.active and len(earlier) and earlier.model() is self._model
            if in_force and earlier is not value and (place := _place_of_caller("pyomo.core.base")):
                self._replaced.append((name, place))

    def _note_deletion(self, block: Any, name_or_object: object) -> None:
        self._honour(block.component(name_or_object))

    def losses(self, block: Any, returned: object, shared: list[Any]) -> Iterator[str]:
        """Yield the end of a sentence for each loss. `shared` are the plan's variables."""
        for name, place in self._replaced:
            yield (
                f"replaced its own '{name}'{place}, so the earlier one is lost. Give each its own "
                "name, or add them to a ConstraintList."
            )
        yield from filter(None, (self._loss_in(item, "returned") for item in _contents(returned)))
        for component, place in self._components:
            if self._is_adrift(component):
                yield f"made a {component.ctype.__name__}{place} without adding it. {_ADD_IT}"
        for relation, place in self._relations:
            if id(relation) not in self._honoured and self._concerns_model(relation):
                yield f"made the relation '{relation}'{place} without adding it. {_ADD_IT}"
        for inner in block.block_data_objects(active=True):
            for name, value in vars(inner).items():
                if not isinstance(value, Component):
                    kept = f"set model.{name} to"
                    yield from filter(None, (self._loss_in(v, kept) for v in _contents(value)))
        valued = [v for v in shared if v.value is not None and id(v) not in self._honoured]
        for variable in (*self._assigned, *valued):
            if not variable.fixed and variable.model() is self._model:
                name = variable.getname()
                yield (
                    f"set '{name}' to {variable.value}, which binds nothing. To hold it there, "
                    f"call its fix({variable.value})."
                )

    def _loss_in(self, item: Any, deed: str) -> str | None:
        if inspect.iscoroutine(item):
            item.close()  # or Python warns that it was never awaited
        elif not (inspect.isasyncgen(item) or isinstance(item, map) or _has_not_started(item)):
            is_stray = isinstance(item, ActiveComponent) and self._is_adrift(item)
            if is_stray or (_is_relation(item) and id(item) not in self._honoured):
                return f"{deed} a constraint without adding it. {_ADD_IT}"
            if inspect.isfunction(item) and (deed == "returned" or not self._honoured):
                return f"{deed} the function '{item.__name__}', which nothing calls. Call it."
            return None
        return (
            f"{deed} a {type(item).__name__} object, whose code never runs. Write a plain "
            "function, without yield or async, that adds each constraint to the model."
        )

    def _is_adrift(self, component: Any) -> bool:
        """Whether it is in no model, or in another while it holds this one's variables."""
        root = component
        while (parent := root.parent_block()) is not None:
            root = parent.parent_component()
        if root is self._model or id(root) in self._honoured:
            return False
        if not (isinstance(root, Model) or root.is_constructed()):
            return True
        rows = component.values() if component.ctype is Constraint else ()
        return any(self._concerns_model(row.expr) for row in rows)

    def _concerns_model(self, relation: Any) -> bool:
        return any(variable.model() is self._model for variable in identify_variables(relation))


def _has_not_started(item: object) -> bool:
    return inspect.isgenerator(item) and inspect.getgeneratorstate(item) == inspect.GEN_CREATED


def _is_relation(item: object) -> bool:
    """Pyomo also takes (lower, body, upper) for one."""
    if isinstance(item, tuple) and len(item) == 3 and isinstance(item[1], NumericValue):
        return all(end is None or isinstance(end, int | float) for end in item[::2])
    return isinstance(item, RelationalExpression)


def _contents(value: object) -> Iterator[Any]:
    """Yield a value, and all that it holds if it is a container."""
    waiting, seen = [value], set()
    while waiting:
        if id(item := waiting.pop()) not in seen:
            seen.add(id(item))
            yield item
            if isinstance(item, Mapping):
                waiting += item.values()
            elif isinstance(item, list | tuple | set | frozenset):
                waiting += item
            elif isinstance(item, np.ndarray) and item.dtype == object:
                waiting += item.flat


def _place_of_caller(passing: str) -> str | None:
    """Return where the user's code is, beyond the modules `passing`; None if it is Pyomo's."""
    frame: Any = sys._getframe(1)
    while frame.f_globals.get("__name__", "").startswith((__name__, passing)):
        frame = frame.f_back
    if frame.f_globals.get("__name__", "").startswith("pyomo."):
        return None
    return f" at {Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"


@contextmanager
def _reporting(owner: type, name: str, note: Any) -> Iterator[None]:
    """Have a method call `note` first, with the same arguments, in this thread alone."""
    method, is_inherited = getattr(owner, name), name not in vars(owner)
    thread = threading.get_ident()

    def report(*arguments: Any, **keywords: Any) -> Any:
        if threading.get_ident() == thread:
            note(*arguments, **keywords)
        return method(*arguments, **keywords)

    setattr(owner, name, report)
    try:
        yield
    finally:
        if is_inherited:
            delattr(owner, name)
        else:
            setattr(owner, name, method)
