#!/usr/bin/env python3
"""Times the eigenvalues beside pyslise, hydrogen beside x⁴, and the density beside M, on one core. Needs pyslise.

    benches/spectrum.py [BUILT_BENCHMARK]

Set-up is included on both sides. pyslise is given a cut-off that is just long enough, and the loosest
of its tolerances that brings every level within 1e-12 of ours, relative to max(1, |λ|).
"""

from __future__ import annotations

import importlib
import math
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ACCURACY = 1e-12
# The two sides take turns this often, and each keeps its least time.
ROUNDS = 5
TOLERANCES = (1e-6, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12, 1e-13)


def woods_saxon(x: float) -> float:
    t = math.exp((x - 7) / 0.6)
    return -50 * (1 - 5 * t / (3 * (1 + t))) / (1 + t)


def quartic(x: float) -> float:
    return x**4


def morse(x: float) -> float:
    return 8000 * (math.exp(-3 * x) - 2 * math.exp(-1.5 * x))


# q, the cut-offs, and the number of points at which each eigenfunction is wanted.
PROBLEMS = {
    "woods-saxon": (woods_saxon, (0.0, 15.0), 0),
    "quartic": (quartic, (0.0, 8.0), 0),
    "morse-with-functions": (morse, (-0.9, 5.0), 4001),
}


def peer(
    q: Callable[[float], float], ends: tuple[float, float], points: int, ours: list[float]
) -> tuple[float, float]:
    """The least time of pyslise at equal accuracy, and the largest difference."""
    pyslise = importlib.import_module("pyslise")
    at = importlib.import_module("numpy").linspace(*ends, points)
    for tolerance in TOLERANCES:
        times = []
        for _ in range(2 if points else 15):
            start = time.perf_counter()
            problem = pyslise.Pyslise(q, *ends, tolerance=tolerance)
            levels = problem.eigenvaluesByIndex(0, len(ours), (0, 1))
            for _, level in levels if points else ():
                problem.eigenfunction(level, (0, 1))(at)
            times.append(time.perf_counter() - start)
        difference = max(abs(a - b) / max(1, abs(b)) for (_, a), b in zip(levels, ours, strict=True))
        if difference <= ACCURACY:
            break
    return min(times), difference


def main() -> None:
    command = sys.argv[1:] or ["cargo", "bench", "--quiet", "--bench", "spectrum"]
    root = Path(__file__).resolve().parent.parent
    results: dict[str, list[float]] = {}
    peers = dict.fromkeys(PROBLEMS, (math.inf, math.inf))
    for _ in range(ROUNDS):
        output = subprocess.run(command, cwd=root, stdout=subprocess.PIPE, text=True, check=True).stdout
        for name, *numbers in map(str.split, output.splitlines()):
            results[name] = min(list(map(float, numbers)), results.get(name, [math.inf]))
        for name, problem in PROBLEMS.items():
            peers[name] = min(peers[name], peer(*problem, results[f"eigenvalues/{name}"][1:]))
    print("| Levels | titchmarsh | pyslise | Ratio | Largest difference |\n|---|---|---|---|---|")
    for name, (theirs, difference) in peers.items():
        ours, *levels = results[f"eigenvalues/{name}"]
        times = f"{ours * 1e3:.2f} ms | {theirs * 1e3:.2f} ms | {ours / theirs:.2f}"
        print(f"| {name}, {len(levels)} | {times} | {difference:.0e} |")
    singular, regular = results["thirty/hydrogen"][0], results["thirty/quartic"][0]
    print("\n| 30 levels of −2/x | 30 levels of x⁴ | Ratio |\n|---|---|---|")
    print(f"| {singular * 1e3:.2f} ms | {regular * 1e3:.2f} ms | {singular / regular:.2f} |")
    print("\n| Problem | Density | M | Ratio |\n|---|---|---|---|")
    for name in (name.removeprefix("density/") for name in results if name.startswith("density/")):
        density, matrix = results[f"density/{name}"][0], results[f"matrix/{name}"][0]
        times = f"{density * 1e6:.3g} µs | {matrix * 1e6:.3g} µs | {density / matrix:.2f}"
        print(f"| {name.replace('/', ', ')} | {times} |")


if __name__ == "__main__":
    main()
