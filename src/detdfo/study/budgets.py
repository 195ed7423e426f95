"""A budget of evaluations: a number, or a formula in the number of variables such as `1000*n`."""

import ast
import math
import operator
import re
from collections.abc import Callable
from functools import cache

from detdfo.errors import InputError

MAX_BUDGET = 10**12
MAX_LENGTH = 80
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def read_budget(value: object) -> int | str:
    """A budget as a config gives it: the number, or the formula in Python's notation."""
    text = str(value).lower().replace("^", "**").replace("×", "*").replace("·", "*")
    text = re.sub(r"(?<=\d) *(?=[nd(])", "*", text)  # 1000n
    text = re.sub(r"\bd(im)?\b", "n", text).strip()
    try:
        amount = _value(ast.parse(text[: MAX_LENGTH + 1], mode="eval").body, 2)
    except (SyntaxError, ValueError):
        amount = None
    if amount is None or len(text) > MAX_LENGTH:
        raise InputError(f"expected a number or a formula such as 1000*n, not {value!r:.60}")
    if re.search(r"\bn\b", text):
        return text
    if amount % 1 and math.isfinite(amount):
        raise InputError(f"a budget is a whole number of evaluations, not {amount:g}")
    return _within_limits(amount, "")


@cache
def budget_at(budget: int | str, n: int) -> int:
    """The evaluations that a run with n variables may use."""
    if isinstance(budget, int):
        return budget
    return _within_limits(_value(ast.parse(budget, mode="eval").body, n), f" at n = {n}")


def capped(budget: int | str, cap: int) -> int | str:
    if isinstance(budget, int):
        return min(budget, cap)
    return budget if cap == MAX_BUDGET else f"min({budget}, {cap})"


def _within_limits(amount: float, where: str) -> int:
    if not 1 <= amount <= MAX_BUDGET:
        raise InputError(f"a budget must be from 1 to the limit of 1e12, not {amount:g}{where}")
    return round(amount)


def _value(node: ast.expr, n: int) -> float:
    match node:
        case ast.Name("n"):
            return float(n)
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, n)
        case ast.Call(ast.Name("min" | "max" as choice), [_, *_] as arguments, []):
            return (min if choice == "min" else max)(_value(a, n) for a in arguments)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            operands = _value(left, n), _value(right, n)
            try:
                return _OPERATORS[type(sign)](*operands)
            except (ArithmeticError, ValueError):
                return math.inf
    raise ValueError
