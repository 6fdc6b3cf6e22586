"""A SymPy expression as a formula. SymPy is never imported unless the caller has done so."""

import sys
from typing import Any


def is_expression(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic) and not is_matrix(value)


def is_matrix(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.MatrixBase)


def formula(expression: Any) -> str:
    """SymPy's own text, but for what that rounds or spells in a way of its own."""
    sympy = sys.modules["sympy"]
    if isinstance(expression, sympy.Lambda) and len(expression.variables) == 1:
        expression = expression(sympy.Symbol("x"))

    def number(printer: Any, value: Any) -> str:
        return repr(float(value)) if value == sympy.Float(float(value)) else str(value)

    def joined(word: str) -> Any:
        return lambda printer, value: "(" + f" {word} ".join(map(printer._print, value.args)) + ")"

    spellings = {
        "_print_Float": number,
        "_print_Exp1": lambda printer, value: "exp(1)",
        "_print_And": joined("and"),
        "_print_Or": joined("or"),
    }
    return str(type("Printer", (sympy.StrPrinter,), spellings)().doprint(expression))
