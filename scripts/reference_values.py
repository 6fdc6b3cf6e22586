#!/usr/bin/env python3
"""Makes the values of tests/suite/references.rs without titchmarsh, and checks them against that file.

The solutions with U = 0 at a far point of a ray x = a + t e^(iφ) are carried back to a by Taylor steps in
python-flint's arithmetic, and M = V U⁻¹ there. No asymptotic formula enters: the wanted solutions fall along the
ray, so the far point is moved out until it no longer matters. Two rays must agree to 17 digits.

Usage: scripts/reference_values.py   (needs python-flint)
"""

import argparse
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from flint import acb, acb_mat, acb_series, arb, ctx

SUITE = Path(__file__).parents[1] / "tests" / "suite" / "references.rs"
TERMS = 48
ctx.prec, ctx.cap = 256, TERMS
# A step may leave out this much, and two values of M agree if they are this close.
STEP_ERROR, AGREEMENT = 1e-30, 1e-18
# No pole or branch point of the suite's coefficients lies between the real axis and these rays.
ANGLES = (0.08, 0.12)
NAMES = {
    "exp": acb_series.exp,
    "log": acb_series.log,
    "sqrt": acb_series.sqrt,
    "cos": acb_series.cos,
    "cosh": lambda u: (u.exp() + (-u).exp()) / 2,
    "acb": acb,
}


def series(formula: str, x: Any) -> list[Any]:
    """The Taylor coefficients of a formula of the suite, where x is a series."""
    source = re.sub(r"[\d.]+", r"acb('\g<0>')", formula).replace("^", "**")
    value = eval(source, {"__builtins__": {}, "x": x, **NAMES}) + 0 * x
    return [c.mid() for c in value.coeffs()]


def step(problem: argparse.Namespace, state: Any, x: Any, h: Any) -> Any:
    """The state (U; V) at x + h, or None if its series has not converged."""
    nu, line = problem.order // 2, acb_series([x, h])
    p = {0: problem.q, nu: "1"} | {int(k): f for k, f in (text.split("=") for text in problem.p)}
    p[0] = f"({p[0]})-({problem.lambda_})*({problem.weight})".replace("i)", "*(-1)^0.5)")
    # U_j′ = U_(j+1), U_(ν−1)′ = V_(ν−1)/p_ν and V_j′ = p_j U_j − V_(j−1).
    entries = {(j, j + 1): "1" for j in range(nu - 1)} | {(nu + j, nu + j - 1): "-1" for j in range(1, nu)}
    entries |= {(nu - 1, 2 * nu - 1): f"1/({p[nu]})"} | {(nu + k, k): p[k] for k in p if k < nu}
    system = [acb_mat(2 * nu, 2 * nu) for _ in range(TERMS)]
    for place, formula in entries.items():
        for matrix, c in zip(system, series(formula, line), strict=False):
            matrix[place] = c * h
    terms = [state]
    for k in range(1, TERMS):
        terms.append((sum((system[j] * terms[-1 - j] for j in range(1, k)), system[0] * terms[-1]) / k).mid())
    return sum(terms[1:], state) if max(map(size, terms[-4:])) < STEP_ERROR * size(state) else None


def size(matrix: Any) -> float:
    return max(float(abs(entry)) for entry in matrix.entries())


def from_distance(problem: argparse.Namespace, angle: float, distance: float) -> Any:
    """M for U = 0 at this distance along the ray."""
    nu, direction, left = problem.order // 2, acb(0, angle).exp(), acb(problem.left)
    state = acb_mat([[int(i == nu + j) for j in range(nu)] for i in range(2 * nu)])
    t, length = arb(distance), arb(0.25)
    # Only q = x^(−1/4) − x is singular at the left end. What is skipped there is 1e-24.
    while t > 1e-32:
        moved = step(problem, state, left + t * direction, -length * direction)
        if moved is None:
            length /= 2
            continue
        rows = moved.tolist()
        m = (acb_mat(rows[nu:]) * acb_mat(rows[:nu]).inv()).mid()
        state = acb_mat([[int(i == j) for j in range(nu)] for i in range(nu)] + m.tolist())
        t = (t - length).mid()
        length = min((length * 1.25).mid(), t / 2 if t > 0.1 or "x^(-" in problem.q else t)
    return m


def weyl_matrix(problem: argparse.Namespace, angle: float) -> Any:
    distance, before = 4.0, None
    while True:
        m = from_distance(problem, angle, distance)
        if before is not None and size(m - before) < AGREEMENT * size(m):
            return m
        distance, before = 1.5 * distance, m


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--order", type=int)
    parser.add_argument("--p", action="append", default=[])
    parser.add_argument("--lambda", dest="lambda_")
    for name, default in [("q", "0"), ("weight", "1"), ("left", "0")]:
        parser.add_argument(f"--{name}", default=default)
    wrong = 0
    for arguments, stored in re.findall(r'\("(--order[^"]*)",\s*"([-\d][^"]*)"\)', SUITE.read_text()):
        words = shlex.split(arguments)
        problem = parser.parse_args(
            [f"{flag}={value}" for flag, value in zip(words[::2], words[1::2], strict=True)]
        )
        # Periodic coefficients grow off the axis, so their rays keep close to it.
        m, other = (weyl_matrix(problem, angle / (20 if "cos(" in problem.q else 1)) for angle in ANGLES)
        upper = [m[i, j] for i in range(m.nrows()) for j in range(i, m.nrows())]
        values = [float(part) for entry in upper for part in (entry.real, entry.imag)]
        pairs = zip(values, map(float, stored.replace("\\", "").split()), strict=True)
        rays, suite = size(m - other) / size(m), max(abs(a - b) for a, b in pairs) / size(m)
        wrong += rays > 1e-17 or suite > 3e-16
        print(
            f"{arguments}\n  {' '.join(map(repr, values))}\n  rays {rays:.0e}, suite {suite:.0e}", flush=True
        )
    return wrong


if __name__ == "__main__":
    sys.exit(main())
