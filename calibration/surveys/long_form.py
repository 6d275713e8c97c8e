"""Surveys with a row for each chooser and alternative, reshaped to a row for each chooser.

A column that differs between a chooser's rows becomes `<alternative>_<column>`, and the alternative's
expressions are rewritten to read that. Every other expression reads the chosen row.
"""

import ast
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calibration.estimation.survey import Survey
from calibration.estimation.terms import evaluate_flag
from calibration.kernels.logit.choice_set import match_codes
from calibration.surveys.joining import numbered
from scenarios.errors import InputError
from scenarios.parsing.expressions import parse
from scenarios.specs.structure import Alternative, columns_in
from scenarios.specs.survey import Long, Spec
from scenarios.tables.shaping import name_rows


def widen(spec: Spec, long: Long, survey: Survey, notes: list[str]) -> tuple[Spec, Survey]:
    chooser = numbered(survey.codes(long.chooser), survey, f"long.chooser = '{long.chooser}'", notes)
    listed = match_codes(spec, survey.codes(long.alternative), survey, long.alternative)
    chosen = _chosen_rows(spec, survey, chooser, listed)
    wide = survey.take(chosen)
    varying = {name for name in columns_in(spec.formulas()) if _varies(survey[name], chosen[chooser])}

    alternatives = {}
    available = {}
    for position, (name, alternative) in enumerate(spec.alternatives.items()):
        at = np.full(len(chosen), -1)
        at[chooser[listed == position]] = np.flatnonzero(listed == position)
        renames = {column: f"{name}_{column}" for column in varying}
        for column, renamed in renames.items():
            wide.put(
                renamed, survey[column][at], survey.texts[column][at] if column in survey.texts else None
            )
        alternatives[name], available[name] = _reading(alternative, renames), at >= 0
    update = {"alternatives": alternatives, "choice": f"column({long.alternative!r})"}
    return spec.model_copy(update=update), replace(wide, available=available)


def _chosen_rows(spec: Spec, survey: Survey, chooser: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """The position of each chooser's chosen row."""
    repeated = pd.Index(chooser * len(spec.alternatives) + listed).duplicated(keep=False)
    if repeated.any():
        raise InputError(
            f"a chooser lists the same alternative more than once in {name_rows(survey, repeated)}"
        )
    marked = evaluate_flag(spec.choice, survey, "choice")
    if (wrong := (np.bincount(chooser, marked) != 1)[chooser]).any():
        raise InputError(
            f'choice = "{spec.choice}" should be 1 in exactly one row of each chooser, '
            f"but is not for the choosers in {name_rows(survey, wrong)}"
        )
    rows = np.flatnonzero(marked)
    return rows[np.argsort(chooser[rows])]


def _varies(column: np.ndarray, chosen_row: np.ndarray) -> bool:
    if column.dtype.kind == "f":
        return not np.array_equal(column, column[chosen_row], equal_nan=True)
    return bool(
        (parse("a == b or (missing(a) and missing(b))")({"a": column, "b": column[chosen_row]}) != 1).any()
    )


def _reading(alternative: Alternative, renames: dict[str, str]) -> Alternative:
    update: dict[str, Any] = {}
    for key in alternative.model_fields_set - {"code"}:
        given = getattr(alternative, key)
        if isinstance(given, dict):
            update[key] = {name: _renamed(formula, renames) for name, formula in given.items()}
        else:
            update[key] = _renamed(given, renames)
    return alternative.model_copy(update=update)


def _renamed(formula: Any, renames: dict[str, str]) -> Any:
    def reading(name: str) -> ast.expr:
        name = renames.get(name, name)
        return (
            ast.Name(name) if name.isidentifier() else ast.Call(ast.Name("column"), [ast.Constant(name)], [])
        )

    class Rename(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return reading(node.id)

        def visit_Call(self, node: ast.Call) -> ast.expr:
            match node:
                case ast.Call(ast.Name("column"), [ast.Constant(str(name))]):
                    return reading(name)
            return ast.Call(node.func, [self.visit(argument) for argument in node.args], [])

    if not columns_in([formula]) & renames.keys():
        return formula
    return ast.unparse(Rename().visit(ast.parse(" ".join(formula.splitlines()).strip(), mode="eval")))
