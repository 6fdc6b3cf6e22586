#!/usr/bin/env python3
"""Runs the published problems of tests/catalogue.jsonl, and prints the table of docs/comparison.md.

    benches/catalogue.py BINARY [--times]

With --times it adds the least time of the whole processes on one thread.
"""

from __future__ import annotations

import json
import math
import shlex
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path
from typing import Any

CATALOGUE = Path(__file__).resolve().parent.parent / "tests" / "catalogue.jsonl"
ROUNDS = 5
PATIENCE_SECONDS = 60


def calls(entry: dict[str, Any]) -> list[tuple[list[str], str, list[str]]]:
    """The commands for one entry, each with its field and the values that it must give."""
    problem = shlex.split(entry["arguments"])
    if "levels" in entry:
        return [(["eigenvalues", *problem, "--index", k], "lambda", [v]) for k, v in entry["levels"].items()]
    command, field = ("measure", "measure") if "measure" in entry else ("eigenvalues", "lambda")
    start, stop = entry.get("measure") or entry["window"]
    return [([command, *problem, "--from", start, "--to", stop], field, entry["values"])]


def measured(binary: str, entry: dict[str, Any]) -> tuple[str, float]:
    """The digits on which all values agree with their references, and the time in seconds."""
    worst, seconds = Decimal(10) ** -min(entry["digits"], 15), 0.0
    for words, field, expected in calls(entry):
        start = time.perf_counter()
        line = [binary, *words, "--threads", "1", "--format", "json"]
        try:
            run = subprocess.run(line, capture_output=True, timeout=PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            return "no result", PATIENCE_SECONDS
        seconds += time.perf_counter() - start
        rows = [json.loads(line, parse_float=Decimal) for line in run.stdout.splitlines()]
        if run.returncode or len(rows) != len(expected):
            return "fails" if run.returncode else "wrong count", seconds
        for row, reference in zip(rows, map(Decimal, expected), strict=True):
            value = row[field][0][0] if field == "measure" else row[field]
            worst = max(worst, abs(value - reference) / (abs(reference) or 1))
    return str(math.floor(-worst.log10())), seconds


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    is_timed = "--times" in sys.argv[2:]
    headings = ["Source", "Problem", "Checked", "Reference", "Digits"] + ["Time"] * is_timed
    print("| " + " | ".join(headings) + " |\n" + "|---" * len(headings) + "|")
    for entry in map(json.loads, CATALOGUE.read_text("utf-8").splitlines()):
        digits, seconds = min(measured(sys.argv[1], entry) for _ in range(ROUNDS if is_timed else 1))
        checked = ", ".join(entry.get("levels", [])) or ("a measure" if "measure" in entry else "a window")
        cells = [entry["source"], entry["name"], checked, entry["method"], digits]
        print("| " + " | ".join(cells + [f"{seconds * 1e3:.1f} ms"] * is_timed) + " |")


if __name__ == "__main__":
    main()
