"""Times surpyval's Crow-AMSAA fits against lemonwatch's on one file. scripts/bench runs it."""

import argparse
import csv
import json
import math
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy
from surpyval.recurrent import CrowAMSAA

RUNS = 3
FIT_TARGET = 30
ANALYZE_TARGET = 3


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """The median time of a few runs, and the last run's result."""
    seconds = []
    for _ in range(RUNS):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result


def read_events(path: Path) -> dict[str, Any]:
    """The file as surpyval's arrays: ages, units, and 1 for an end or 0 for a failure."""
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return {
        "x": numpy.array([float(row["age"]) for row in rows]),
        "i": numpy.unique([row["unit"] for row in rows], return_inverse=True)[1],
        "c": numpy.array([int(row["type"] != "failure") for row in rows]),
    }


def analyze(binary: Path, events: Path, *options: str) -> bytes:
    return subprocess.check_output([binary, "analyze", events, *options], stderr=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("events", type=Path, help="a CSV with the columns unit, type and age")
    parser.add_argument("binary", type=Path, help="a release build of lemonwatch")
    parser.add_argument("fit_seconds", type=float, help="lemonwatch's cold fits of those events")
    args = parser.parse_args()

    # Reading the file counts against `analyze`, and not against surpyval.
    arrays = read_events(args.events)
    plain, model = timed(lambda: CrowAMSAA.fit(**arrays))
    frailty, _ = timed(lambda: CrowAMSAA.fit(**arrays, frailty="gamma"))
    whole, _ = timed(lambda: analyze(args.binary, args.events))

    ours = json.loads(analyze(args.binary, args.events, "--json"))["fleets"][0]["fit"]
    for name, theirs in zip(("theta", "beta"), model.params, strict=True):
        if not math.isclose(ours[name], theirs, rel_tol=1e-4):
            raise SystemExit(f"the fits differ: {name} is {ours[name]} here, {theirs} in surpyval")

    peer = plain + frailty
    print(f"surpyval            {peer:8.3f} s  (plain {plain:.3f} s, frailty {frailty:.3f} s)")
    for name, seconds, target in (
        ("lemonwatch fits", args.fit_seconds, FIT_TARGET),
        ("lemonwatch analyze", whole, ANALYZE_TARGET),
    ):
        print(f"{name:19} {seconds:8.3f} s  {peer / seconds:.1f} times as fast (target {target})")


if __name__ == "__main__":
    main()
