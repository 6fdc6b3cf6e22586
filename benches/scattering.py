#!/usr/bin/env python3
"""The processor time of a sweep of S over that of the same sweep of M, set-up included, on Linux.

cargo build --release && benches/scattering.py target/release/titchmarsh
"""

import argparse
import shlex

from command import timed

COUPLED = "[[-x^2*exp(-x), -7.5*x^2*exp(-x)], [-7.5*x^2*exp(-x), 0.1+7.5*x^2*exp(-x)]]"
# Each problem with its range of λ, and the base that M needs.
PROBLEMS = {
    "Exponential well": ("--q '-8*exp(-x)' --from 0.1 --to 100", ""),
    "Barrier with a resonance": ("--q '15*x^2*exp(-x)' --from 0.1 --to 20", ""),
    "Woods–Saxon": ("--q '-50/(1+exp((x-7)/0.6))' --from 1 --to 500", ""),
    "Coulomb and Yukawa, l = 2": ("--q '6/x^2+4/x-10*exp(-x)/x' --from 0.5 --to 50", "--base 1"),
    "Lennard-Jones, l = 1": ("--q '40*(x^-12-x^-6)+2/x^2' --from 0.1 --to 20", "--base 1"),
    "Whole line": ("--q '3*sech(x)^2' --left -inf --from 0.1 --to 20", "--base 0"),
    "Two channels": (f"--q '{COUPLED}' --p 1=0.5 --from 0.2 --to 6", ""),
}
SWEEPS = [(1000, "npy"), (100_000, "npy"), (100_000, "csv")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--runs", type=int, default=3, help="the least of so many counts")
    args = parser.parse_args()
    print("| Problem |", " | ".join(f"{points:,} points, {form}" for points, form in SWEEPS), "|")
    print("|---" * (1 + len(SWEEPS)) + "|")
    for name, (flags, base) in PROBLEMS.items():
        cells = []
        for points, form in SWEEPS:
            sweep = f"{flags} --points {points} --format {form} --threads 1"
            lines = [
                [args.binary, *shlex.split(own)] for own in (f"scattering {sweep}", f"matrix {sweep} {base}")
            ]
            of_s, of_m = (min(timed(line)[1] for _ in range(args.runs)) for line in lines)
            cells.append(f"{1e3 * of_s:.1f} ms ({of_s / of_m:.2f})")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
