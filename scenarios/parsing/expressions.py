"""Expressions over table columns: arithmetic, comparisons and a few named functions.

The text is parsed with Python's grammar and then interpreted here, node by node. It is never run as code.
"""

import ast
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.parsing.codes import EXACT_BELOW, Codes
from scenarios.parsing.operations import FUNCTIONS, OPERATORS, Operation, guarded
from scenarios.parsing.spelling import absent, respelt

MAX_LENGTH = 10_000
MAX_DEPTH = 200

_EQUALITY: dict[type, str] = {ast.Eq: "isin", ast.NotEq: "isin"}
_AWKWARD_NAME = "a column whose name has spaces or signs is written column('its name')"


class Columns(Protocol):
    """Equally long columns by name: a DataFrame, or a dict of arrays."""

    def __getitem__(self, name: str, /) -> Any: ...
    def __contains__(self, name: Any, /) -> bool: ...
    def keys(self) -> Any: ...


def row_count(table: Columns) -> int:
    """Rows of a DataFrame or of a dict of arrays."""
    return len(table.index) if hasattr(table, "index") else len(table[next(iter(table.keys()))])


def codes_of(table: Columns, name: str) -> Codes:
    """A column as text. A table that was read from a file gives it as it is written there."""
    for method in ("codes", "text"):
        if hasattr(type(table), method):
            return Codes.of(getattr(table, method)(name))
    return Codes.of(table[name])


def _as_found(table: Columns, name: str) -> np.ndarray | Codes:
    """Floats for a column of numbers, and otherwise text."""
    column = table[name]
    kind = getattr(getattr(column, "dtype", None), "kind", None) or np.asarray(column).dtype.kind
    if kind not in "biuf":
        return codes_of(table, name) if hasattr(type(table), "codes") else Codes.of(column)
    return np.asarray(column, dtype=float)


def as_label(table: Columns, name: str) -> np.ndarray | Codes:
    """Floats only if every cell is a number that loses no digit by it. Otherwise text, whatever it holds."""
    try:
        values = _as_found(table, name)
    except InputError:
        return codes_of(table, name)
    return (
        values
        if isinstance(values, Codes) or not (np.abs(values) >= EXACT_BELOW).any()
        else codes_of(table, name)
    )


_Step = Callable[[Columns], Any]


class Expression:
    """A checked expression. `names` are the columns it reads; `column("any name")` reads an awkward one.

    A column is read as text where it meets quoted text. `quantities` are those that are computed with, and
    `labels` those that may hold anything. `tests` lists (column, function, value) for each test of equality.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.names: set[str] = set()
        self.quantities: set[str] = set()
        self.labels: set[str] = set()
        self.tests: list[tuple[str, str, str | float]] = []
        if len(text) > MAX_LENGTH:
            raise InputError(f"an expression of {len(text):,} characters is over the limit of {MAX_LENGTH:,}")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(" ".join(text.splitlines()).strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = getattr(error, "msg", error)
            if "nested" in str(reason) or isinstance(error, RecursionError | MemoryError):
                raise self._problem(f"is nested deeper than the limit of {MAX_DEPTH}") from None
            raise self._problem(f"cannot be read ({reason}); {_AWKWARD_NAME}") from None
        self.column = _name(tree.body)  # if the expression is no more than a column
        self._run = self._compile(tree.body, 0)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Expression, (self.text,)

    def __call__(self, table: Columns) -> np.ndarray:
        """One value a row: floats (NaN where an input is missing or the result undefined), or text."""
        values = np.asarray(self.evaluate(table))
        return np.full(row_count(table), values) if values.ndim == 0 else values

    def evaluate(self, table: Columns) -> np.ndarray | Codes:
        """As calling it, but text comes as `Codes`, and a constant only once."""
        if unknown := sorted(name for name in self.names if name not in table):
            known = [str(name) for name in table.keys()]  # noqa: SIM118
            lacks = (f"has no column '{name}' to read: {suggest(name, known)}" for name in unknown)
            raise self._problem("; ".join(lacks))
        try:
            with np.errstate(all="ignore"):
                return self._run(table)
        except TypeError:
            raise self._problem("mixes text and numbers; quote text values, as in mode == 'rail'") from None

    def codes(self, table: Columns) -> Codes:
        """The values as text, and a lone column's as they are written."""
        if self.column is not None and self.column in table:
            return codes_of(table, self.column)
        return Codes.of(self(table))

    def doubts(self, table: Columns) -> list[str]:
        """Notes on the values that it tests for: those that never occur, or occur in several spellings."""
        return list(doubts([self], table))

    def _problem(self, what: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f'the expression "{shown}" {what}')

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        if depth > MAX_DEPTH:
            raise self._problem(f"is nested deeper than the limit of {MAX_DEPTH}")

        def call(function: Operation, *operands: ast.expr) -> _Step:
            return _calling(function, _all([self._compile(operand, depth + 1) for operand in operands]))

        match node:
            case ast.Constant(value=str(text)):
                return lambda _: Codes.of(text)
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e308:
                return lambda _: np.float64(number)
            case ast.Name(id=name) | ast.Call(ast.Name("column"), [ast.Constant(str(name))], []):
                self.names.add(name)
                self.quantities.add(name)
                return lambda table: _as_found(table, name)
            case ast.BinOp(left, ast.Add(), right) if _joins_text(node):
                return _calling(OPERATORS[ast.Add], self._alike("+", [left, right], depth))
            case ast.BinOp(left, op, right) if type(op) in OPERATORS:
                return call(OPERATORS[type(op)], left, right)
            case ast.UnaryOp(unary, operand) if type(unary) in OPERATORS:
                return call(OPERATORS[type(unary)], operand)
            case ast.BoolOp(logical, values):
                both = guarded(logical) if any(map(_asks_if_missing, values)) else OPERATORS[type(logical)]
                return call(lambda *v: reduce(both, v), *values)
            case ast.Compare(left, ops, others) if all(type(op) in OPERATORS for op in ops):
                tests = [
                    _calling(OPERATORS[type(op)], self._alike(_EQUALITY.get(type(op), ""), pair, depth))
                    for op, pair in zip(ops, pairwise([left, *others]), strict=True)
                ]
                return _calling(lambda *v: reduce(np.multiply, v), _all(tests))
            case ast.Call(ast.Name(name), arguments, []):
                if name not in FUNCTIONS:
                    fix = suggest(name, FUNCTIONS) + f"; {_AWKWARD_NAME}" * (f"{name} (" in self.text)
                    raise self._problem(f"calls '{name}', which is not allowed: {fix}")
                function, fewest, most = FUNCTIONS[name]
                if not fewest <= len(arguments) <= most:
                    raise self._problem(f"gives {name}() {len(arguments)} arguments; it takes {fewest}")
                if name == "where":
                    condition = self._compile(arguments[0], depth + 1)
                    branches = self._alike("", arguments[1:], depth)
                    return lambda table: function(condition(table), *branches(table))
                if name in ("isin", "exactly", "startswith", "missing"):
                    return _calling(function, self._alike(name, arguments, depth))
                return call(function, *arguments)
        raise self._problem(
            "holds something that is not allowed; use numbers, column names, + - * / **, comparisons, "
            f"and, or, not, and the functions {', '.join(FUNCTIONS)}"
        )

    def _alike(self, test: str, operands: Sequence[ast.expr], depth: int) -> _Step:
        """Operands that must be all text or all numbers. `test` names the function, if they are matched."""
        names = [_name(node) for node in operands]
        values = [_constant(node) for node in operands]
        if test not in ("", "+") and (tested := names[0] or (names[-1] if len(names) == 2 else None)):
            self.tests += [(tested, test, value) for value in values if value is not None]
        as_text = test in ("startswith", "+") or any(isinstance(value, str) for value in values)
        if not as_text and not (test and all(names)):
            return _all([self._compile(node, depth + 1) for node in operands])
        self.labels.update(filter(None, names))
        self.names |= self.labels
        if not as_text:
            return partial(_labels, list(filter(None, names)))

        def step(node: ast.expr, name: str | None, value: str | float | None) -> _Step:
            if name is not None:
                return lambda table: codes_of(table, name)
            if test not in ("", "+", "startswith") and value is not None:
                return lambda _: Codes.of(value)
            return self._compile(node, depth + 1)

        return _all(list(map(step, operands, names, values)))


def _all(steps: list[_Step]) -> _Step:
    return lambda table: [step(table) for step in steps]


def _calling(function: Operation, operands: _Step) -> _Step:
    return lambda table: function(*operands(table))


def _labels(names: list[str], table: Columns) -> list[Any]:
    columns = [as_label(table, name) for name in names]
    return [codes_of(table, name) for name in names] if Codes in map(type, columns) else columns


def _name(node: ast.expr) -> str | None:
    match node:
        case ast.Name(id=name) | ast.Call(ast.Name("column"), [ast.Constant(str(name))], []):
            return name
    return None


def _constant(node: ast.expr) -> str | float | None:
    """A whole number too long for a float can only be a code, and so counts as text."""
    match node:
        case ast.Constant(str(text)):
            return text
        case ast.Constant(int(number)) if EXACT_BELOW <= number < 1e308:
            return str(number)
        case ast.Constant(int(number) | float(number)) if number < 1e308:
            return float(number)
        case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))) if number < 1e308:
            return -float(number)
    return None


def _joins_text(node: ast.expr) -> bool:
    """As in region + '-' + firm, which makes one id of two."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        if any(isinstance(getattr(side, "value", None), str) for side in (node.left, node.right)):
            return True
        node = node.left
    return False


def _asks_if_missing(node: ast.expr) -> bool:
    return any(
        (isinstance(part, ast.Call) and _name(part.func) == "missing") or getattr(part, "value", None) == ""
        for part in ast.walk(node)
    )


def doubts(expressions: Iterable[Expression], table: Columns) -> Iterator[str]:
    """As `Expression.doubts`, for several at once. Columns that the table lacks are passed over."""
    tests = dict.fromkeys(test for expression in expressions for test in expression.tests)
    for name in dict.fromkeys(name for name, _, _ in tests if name in table):
        codes = codes_of(table, name)
        own = [test[1:] for test in tests if test[0] == name]
        for function, value in own:
            yield from absent(name, codes, function, value)
        yield from respelt(name, codes, [v for f, v in own if f == "isin" and isinstance(v, str)])


@lru_cache(maxsize=4096)
def parse(source: str | float) -> Expression:
    """The expression for a text or a plain number. Raises `InputError` if it is not allowed."""
    return Expression(source if isinstance(source, str) else repr(float(source)))
