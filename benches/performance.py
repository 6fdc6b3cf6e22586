"""Prints the tables of docs/performance.md and draws its plot, with every peer timed in this run.

    python benches/performance.py [--plot docs/images/accuracy.svg]

It runs benches/speed.rs, and needs numpy, scipy, heyoka and matplotlib. Set TITCHMARSH_SIMD=avx2 to switch
AVX-512 off for titchmarsh. Every time is the least of its samples, on one core.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import peers

ROOT = Path(__file__).resolve().parent.parent
SWEEP_POINTS, SCATTERED_POINTS = 1_000_000, 10_000
# The paper's problems q = -x^(top/bottom), and the X from which heyoka integrates.
PAPER = {"linear": (1, 1, 14.0), "four-thirds": (4, 3, 12.0), "root": (1, 2, 18.0)}
NAMES = {
    "linear": "−x",
    "four-thirds": "−x^(4/3)",
    "root": "−x^(1/2)",
    "woods-saxon": "Woods–Saxon, order 2",
    "coulomb": "−1/(1+x), order 2",
    "order-6": "−x, order 6",
    "middle": "−x with p_1 = 1",
}
Times = dict[str, dict[str, float]]


def record(times: Times, group: str, name: str, seconds: float) -> None:
    known = times.setdefault(group, {})
    known[name] = min(seconds, known.get(name, math.inf))


def criterion(times: Times) -> None:
    """Records the seconds for each benchmark, by group and name."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["cargo", "bench", "--quiet", "--bench", "speed", "--", "--noplot"]
        environment = {**os.environ, "CRITERION_HOME": folder}
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.DEVNULL)
        for path in Path(folder).glob("*/*/new"):
            label, sample = (
                json.loads((path / name).read_text()) for name in ("benchmark.json", "sample.json")
            )
            least = min(time / count for time, count in zip(sample["times"], sample["iters"], strict=True))
            record(times, label["group_id"], label["function_id"], least * 1e-9)


def heyoka(times: Times) -> None:
    random = np.random.default_rng(1)
    scattered = 0.01 * 1e6 ** random.random(800) * np.exp(1j * np.pi * random.random(800))
    sweep = np.linspace(-1 + 0.001j, 3 + 0.5j, 800, dtype=np.complex128)
    for name, problem in PAPER.items():
        leg = peers.Heyoka(*problem, tolerance=1e-13)
        record(times, "heyoka-scattered", name, leg.seconds(scattered)[0])
        record(times, "heyoka-sweep", name, leg.seconds(sweep)[0])


def micro(seconds: float) -> str:
    return f"{float(f'{seconds * 1e6:.3g}'):g} µs"


def table(head: list[str], rows: list[list[str]]) -> None:
    for row in [head, ["---"] * len(head), *rows]:
        print("|", " | ".join(row), "|")
    print()


def problems(times: Times) -> None:
    rows, legs = [], []
    for name, title in NAMES.items():
        ours = [times["cold"][name], times["built"][name]]
        ours += [times["scattered"][name] / SCATTERED_POINTS, times["sweep"][name] / SWEEP_POINTS]
        cells = [micro(time) for time in ours]
        if name in PAPER:
            theirs = [
                times[group][name] for group in ("literal", "literal", "heyoka-scattered", "heyoka-sweep")
            ]
            cells = [f"{cell} ({a / b:.2g})" for cell, a, b in zip(cells, ours, theirs, strict=True)]
            tuned = times["tuned"][name]
            against = [f"{ours[0] / tuned:.2g}", f"{ours[1] / tuned:.2g}"]
            legs.append([title, micro(theirs[0]), micro(tuned), *against, *map(micro, theirs[2:])])
        rows.append([title, *cells])
    table(["q", "Cold", "Built", "Scattered", "Dense"], rows)
    against_tuned = ["Dop853, tuned", "Cold / tuned", "Built / tuned"]
    table(["q", "Dop853", *against_tuned, "heyoka, scattered", "heyoka, dense"], legs)


def growth(times: Times) -> None:
    orders = [str(order) for order in range(2, 13, 2)]
    rows = []
    for kind in ("cold", "built"):
        by_order = times[f"order-{kind}"]
        power = math.log(by_order["12"] / by_order["2"]) / math.log(6)
        rows.append([kind, *(micro(by_order[order]) for order in orders), f"ν^{power:.1f}"])
    table(["Order", *orders, "Growth"], rows)
    for name, small in sorted(times["small"].items()):
        print(f"{name}: |λ| = 1e8 costs {times['large'][name] / small:.2f} of |λ| = 1")
    for name in PAPER:
        ratios = (times[f"tight-{kind}"][name] / times[kind][name] for kind in ("cold", "built", "lanes"))
        print(
            "{}: a tolerance of 1e-15 costs {:.1f} cold, {:.1f} built, {:.1f} by eight".format(name, *ratios)
        )
    for name, time in sorted(times["dominant"].items()):
        print(f"dominant middle coefficient, {name}: {micro(time)}")
    print(f"one fused multiply-add at the peak rate: {times['peak']['fma'] * 1e12 / 1e6:.1f} ps")


def plot(times: Times, path: Path) -> None:
    """Time against the error that was achieved, for q = -x^(4/3) at λ = i."""

    def curve(group: str) -> list[tuple[float, float]]:
        return sorted((float(name.split()[1]), time) for name, time in times[group].items())

    tolerances = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12, 1e-13]
    one = np.full(8, 1j)
    by_heyoka = [
        peers.Heyoka(*PAPER["four-thirds"], tolerance).seconds(np.tile(one, 20))[::-1]
        for tolerance in tolerances
    ]
    curves = {
        "SciPy DOP853, leg only": [
            peers.scipy_leg(*PAPER["four-thirds"], tolerance)[::-1] for tolerance in tolerances
        ],
        "ode_solvers Dop853, leg only": curve("curve-literal"),
        "the same, tuned for this q": curve("curve-tuned"),
        "heyoka, leg only, 8 at a time": by_heyoka,
        "titchmarsh, from the formula's text": curve("curve-cold"),
        "titchmarsh, built, one value": curve("curve-built"),
        "titchmarsh, built, 8 at a time": [(error, time / 8) for error, time in curve("curve-lanes")],
    }
    plt.rcParams["svg.fonttype"] = "none"
    figure, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
    for label, points in curves.items():
        errors, seconds = zip(*sorted(points), strict=True)
        axes.loglog(errors, np.array(seconds) * 1e6, "o-" if "titchmarsh" in label else "s--", label=label)
    axes.set(xlabel="relative error achieved", ylabel="µs a value", title="y⁗ − x^(4/3) y = i y")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, action="append", default=[])
    parser.add_argument(
        "--rounds", type=int, default=3, help="more of them outlast other load on the machine"
    )
    arguments = parser.parse_args()
    times: Times = {}
    for _ in range(arguments.rounds):
        criterion(times)
        heyoka(times)
    problems(times)
    growth(times)
    for path in arguments.plot:
        plot(times, path)


if __name__ == "__main__":
    main()
