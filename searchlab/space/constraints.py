"""Constraints on parameters that are written as text, such as `a + b <= 1`."""

import ast
import math
from collections.abc import Callable, Mapping
from functools import cache
from types import CodeType
from typing import Any

from searchlab.exceptions import InputError, unknown_name
from searchlab.space.space import Space

FUNCTIONS: dict[str, Callable[..., Any]] = {"min": min, "max": max, "abs": abs, "round": round}
FUNCTIONS |= {name: getattr(math, name) for name in ("log", "log2", "log10", "exp", "sqrt")}
ALLOWED = (
    *(ast.Expression, ast.Compare, ast.BoolOp, ast.BinOp, ast.UnaryOp, ast.Call, ast.Tuple),
    *(ast.List, ast.Name, ast.Constant, ast.Load, ast.operator, ast.cmpop, ast.boolop, ast.unaryop),
)
"""There are no attributes or subscripts, so a text can only calculate."""


def is_on_parameters(text: str, space: Space) -> bool:
    """Whether it names a parameter. `loss/train <= 1` could be a metric's name, so a text that
    looks like one is on parameters only if all its words are."""
    try:
        names = _names(ast.parse(text.strip(), mode="eval"))
    except SyntaxError:
        return False
    known = names & space.parameters.keys()
    subject = text.replace(">", "<").partition("<")[0].strip()
    is_one_word = " " not in subject and not set(subject) & set("+*(")
    return bool(known) and (known == names or not is_one_word or subject in known)


class Formula:
    """A constraint as text. It does not apply while a parameter that it names is inactive."""

    def __init__(self, text: str, space: Space) -> None:
        self.text = text.strip()
        tree = ast.parse(self.text, mode="eval")
        self.names = _names(tree)
        is_test = isinstance(tree.body, ast.Compare | ast.BoolOp | ast.UnaryOp)
        if not (is_test and all(isinstance(node, ALLOWED) for node in ast.walk(tree))):
            raise InputError(
                f"Write a constraint on parameters as 'a + b <= 1', not {text!r}. It may use "
                f"{', '.join(FUNCTIONS)}; for anything else, give a function."
            )
        for name in sorted(self.names - space.parameters.keys()):
            raise unknown_name(f"parameter in {self.text!r}:", name, space.parameters)

    def __call__(self, values: Mapping[str, Any]) -> bool:
        if not self.names <= values.keys():
            return True
        try:
            return bool(eval(_compiled(self.text), {"__builtins__": FUNCTIONS}, values))
        except (ArithmeticError, ValueError):
            return False  # As for log(0).


def _names(tree: ast.AST) -> set[str]:
    """The names in it, but for calls of the known functions."""
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return {
        node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and not (node in called and node.id in FUNCTIONS)
    }


@cache
def _compiled(text: str) -> CodeType:
    return compile(text, "<constraint>", "eval")
