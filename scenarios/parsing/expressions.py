"""Expressions over table columns: arithmetic, comparisons and a few named functions.

The text is parsed with Python's grammar and then interpreted here, node by node. It is never run as code.
"""

import ast
import warnings
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, Protocol

import numpy as np

from scenarios.errors import InputError, suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 200

_AWKWARD_NAME = "a column whose name has spaces or signs is written column('its name')"


class Columns(Protocol):
    """Equally long columns by name: a DataFrame, or a dict of arrays."""

    def __getitem__(self, name: str, /) -> Any: ...
    def __contains__(self, name: Any, /) -> bool: ...
    def keys(self) -> Any: ...


def row_count(table: Columns) -> int:
    """Rows of a DataFrame or of a dict of arrays."""
    return len(table.index) if hasattr(table, "index") else len(table[next(iter(table.keys()))])


def _is_number(value: Any) -> bool:
    return np.asarray(value).dtype.kind == "f"


def _missing(value: Any) -> Any:
    return np.isnan(value) if _is_number(value) else False


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """Make a test give 1 or 0, and stay missing where an operand is, so that a gap never reads as 'no'."""

    def apply(*operands: Any) -> Any:
        if len(set(map(_is_number, operands))) > 1:
            raise TypeError("text compared with a number")
        return np.where(reduce(np.logical_or, map(_missing, operands)), np.nan, test(*operands))

    return apply


def _where(condition: Any, yes: Any, no: Any) -> Any:
    if not _is_number(condition) or _is_number(yes) != _is_number(no):
        raise TypeError("text mixed with numbers")
    chosen = np.where(condition != 0, yes, no)
    return np.where(_missing(condition), np.nan if _is_number(chosen) else "", chosen)


def _power(base: Any, exponent: Any) -> Any:
    """NumPy makes 1 of both nan ** 0 and 1 ** nan, which would hide a gap."""
    return np.where(np.logical_or(_missing(base), _missing(exponent)), np.nan, np.power(base, exponent))


def _startswith(text: Any, *prefixes: Any) -> Any:
    return reduce(np.logical_or, (np.char.startswith(np.asarray(text, dtype=str), p) for p in prefixes))


_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: _power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _truth(np.logical_not),
    ast.And: _truth(np.logical_and),
    ast.Or: _truth(np.logical_or),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
}

# name: (function, fewest arguments, most arguments)
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    "log": (np.log, 1, 1),
    "exp": (np.exp, 1, 1),
    "sqrt": (np.sqrt, 1, 1),
    "abs": (np.abs, 1, 1),
    "min": (lambda *values: reduce(np.minimum, values), 2, 99),
    "max": (lambda *values: reduce(np.maximum, values), 2, 99),
    "where": (_where, 3, 3),
    "isin": (_truth(lambda x, *values: reduce(np.logical_or, (x == v for v in values))), 2, 999),
    "startswith": (_truth(_startswith), 2, 999),
    "missing": (lambda x: _missing(x) * 1.0, 1, 1),
}

_Step = Callable[[Columns], Any]


class Expression:
    """A checked expression. `names` are the columns it reads; `column("any name")` reads an awkward one."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.names: set[str] = set()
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
        self._run = self._compile(tree.body, 0)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Expression, (self.text,)

    def __call__(self, table: Columns) -> np.ndarray:
        """One value a row: floats (NaN where an input is missing or the result undefined), or text."""
        if unknown := sorted(name for name in self.names if name not in table):
            known = [str(name) for name in table.keys()]  # noqa: SIM118
            lacks = (f"has no column '{name}' to read: {suggest(name, known)}" for name in unknown)
            raise self._problem("; ".join(lacks))
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._run(table))
        except TypeError:
            raise self._problem("mixes text and numbers; quote text values, as in mode == 'rail'") from None
        return np.full(row_count(table), values) if values.ndim == 0 else values

    def _problem(self, what: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return InputError(f'the expression "{shown}" {what}')

    def _compile(self, node: ast.expr, depth: int) -> _Step:
        if depth > MAX_DEPTH:
            raise self._problem(f"is nested deeper than the limit of {MAX_DEPTH}")

        def call(function: Callable[..., Any], *operands: ast.expr) -> _Step:
            steps = [self._compile(operand, depth + 1) for operand in operands]
            return lambda table: function(*(step(table) for step in steps))

        match node:
            case ast.Constant(value=str(text)):
                return lambda _: text
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e308:
                return lambda _: np.float64(number)
            case ast.Name(id=name) | ast.Call(ast.Name("column"), [ast.Constant(str(name))], []):
                self.names.add(name)
                return lambda table: _as_array(table[name])
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return call(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(unary, operand) if type(unary) in _OPERATORS:
                return call(_OPERATORS[type(unary)], operand)
            case ast.BoolOp(logical, values):
                return call(lambda *v: reduce(_OPERATORS[type(logical)], v), *values)
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                tests = [_OPERATORS[type(op)] for op in ops]
                return call(
                    lambda *v: reduce(np.multiply, (test(v[i], v[i + 1]) for i, test in enumerate(tests))),
                    left,
                    *others,
                )
            case ast.Call(ast.Name(name), arguments, []):
                if name not in _FUNCTIONS:
                    fix = suggest(name, _FUNCTIONS) + f"; {_AWKWARD_NAME}" * (f"{name} (" in self.text)
                    raise self._problem(f"calls '{name}', which is not allowed: {fix}")
                function, fewest, most = _FUNCTIONS[name]
                if not fewest <= len(arguments) <= most:
                    raise self._problem(f"gives {name}() {len(arguments)} arguments; it takes {fewest}")
                return call(function, *arguments)
        raise self._problem(
            "holds something that is not allowed; use numbers, column names, + - * / **, comparisons, "
            f"and, or, not, and the functions {', '.join(_FUNCTIONS)}"
        )


def _as_array(column: Any) -> np.ndarray:
    values = np.asarray(column)
    return values.astype(float, copy=False) if values.dtype.kind in "biuf" else values


@lru_cache(maxsize=4096)
def parse(source: str | float) -> Expression:
    """The expression for a text or a plain number. Raises `InputError` if it is not allowed."""
    return Expression(source if isinstance(source, str) else repr(float(source)))
