"""Which class decides for each agent, and putting one decision to all the classes concerned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from agents.state.columns import groups, take

_BUILT_IN = ("agents.carriers.owner", "agents.carriers.carrier", "agents.shippers.shipper")


class Choosers(dict[str, Any]):
    """The columns that a decision sees. Any other name is looked up on each row's agent.

    Attributes:
        model: The `FreightModel`.
    """

    def __init__(self, columns: Mapping[str, Any], deciders: "Deciders", agent: np.ndarray) -> None:
        super().__init__(columns)
        self.model = deciders.model
        self._agent_at = deciders.agent_at
        self._agent = agent

    def __missing__(self, name: str) -> np.ndarray:
        rows, where = np.unique(self._agent, return_inverse=True)
        try:
            return np.array([getattr(self._agent_at(row), name) for row in rows.tolist()])[where]
        except AttributeError as error:
            raise KeyError(f"'{name}' is neither a column nor an attribute of the agents ({error})") from None


@dataclass
class Deciders:
    """`which` holds each agent's position in `classes`, and `agent_at` gives the Mesa agent of a row."""

    model: Any
    classes: list[Any]
    which: np.ndarray
    agent_at: Callable[[int], Any]

    def overridden(self, decision: str, base: type) -> np.ndarray:
        """By agent: whether its class has a method of its own for this decision."""
        return np.array([overrides(kind, base, decision) for kind in self.classes])[self.which]

    def differs(self, decision: str, rule: Callable[..., Any]) -> np.ndarray:
        """By agent: whether its class makes this decision by any other function than `rule`."""
        return np.array([function_of(kind, decision) is not rule for kind in self.classes])[self.which]

    def is_built_in(self, position: int, decision: str) -> bool:
        """Whether one of the `classes` has this decision from our own agents."""
        return bool(getattr(self.classes[position], decision).__module__ in _BUILT_IN)

    def decide(self, decision: str, agent: np.ndarray, *arguments: Any) -> Any:
        """Call a class method for choosers who belong to these agents, each class for its own rows."""
        parts = groups(self.which[agent]) if len(self.classes) > 1 else []
        if len(parts) <= 1:
            return self._call(decision, parts[0][0] if parts else 0, agent, arguments)
        answers = [
            self._call(decision, kind, agent[rows], [_part(given, rows) for given in arguments])
            for kind, rows in parts
        ]
        back = np.argsort(np.concatenate([rows for _, rows in parts]))
        if isinstance(answers[0], tuple):
            return tuple(np.concatenate(column)[back] for column in zip(*answers, strict=True))
        return np.concatenate(answers)[back]

    def _call(self, decision: str, kind: int, agent: np.ndarray, arguments: Sequence[Any]) -> Any:
        first = next((given for given in arguments if isinstance(given, dict)), None)
        arguments = [
            Choosers(given, self, agent) if isinstance(given, dict) and given is first else given
            for given in arguments
        ]
        return getattr(self.classes[kind], decision)(*arguments)


def overrides(kind: type, base: type, method: str) -> bool:
    return hasattr(kind, method) and function_of(kind, method) is not function_of(base, method)


def function_of(kind: type, method: str) -> Any:
    """The plain function behind a method, which for a class method takes the class first."""
    bound = getattr(kind, method)
    return getattr(bound, "__func__", bound)


def assign_classes(
    base: type, subclasses: Sequence[Any], count: int, columns: Callable[[], Mapping[str, Any]]
) -> tuple[list[Any], np.ndarray]:
    """The classes of so many agents, and each one's position among them.

    An agent to which several subclasses apply gets a class that inherits from them all.
    """
    subclasses = [kind for kind in dict.fromkeys(subclasses) if issubclass(kind, base)]
    if not subclasses or not count:
        return [base], np.zeros(count, np.int8)
    table = columns()
    bits = np.zeros(count, np.int64)
    for k, kind in enumerate(subclasses):
        bits |= np.asarray(kind.applies_to(table), bool).astype(np.int64) << k
    present, which = np.unique(bits, return_inverse=True)
    sets = [[kind for k, kind in enumerate(subclasses) if pattern >> k & 1] for pattern in present.tolist()]
    return [_combined(base, members) for members in sets], which.astype(np.int16)


def _combined(base: type, members: list[type]) -> type:
    members = [m for m in members if not any(other is not m and issubclass(other, m) for other in members)]
    if len(members) <= 1:
        return members[0] if members else base
    for method in (name for name in dir(base) if name.startswith("choose_") or name in ("learn", "step")):
        rivals = [kind.__name__ for kind in members if overrides(kind, base, method)]
        if len(rivals) > 1:
            raise ValueError(
                f"{' and '.join(rivals)} both override {method} for the same agents; "
                "part them with applies_to, or let one inherit from the other"
            )
    return type("And".join(kind.__name__ for kind in members), tuple(members), {})


def _part(given: Any, rows: np.ndarray) -> Any:
    if isinstance(given, dict):
        return take(given, rows)
    if isinstance(given, FunctionType):  # the random numbers
        return lambda label: given(label)[rows]
    return given[rows] if isinstance(given, np.ndarray) else given
