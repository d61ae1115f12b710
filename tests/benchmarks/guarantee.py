#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/guarantee.md: guaranteed rates, and one slow stage against a cascade."""

import argparse
import itertools
from collections.abc import Iterator

import numpy as np
from gnuradio import upolar

FER = 0.01
DEPTHS = range(1, 5)
LEAST_FAST_DEPTH = 7

Slow = list[tuple[int, int]]  # M0 and depth of each slow stage; L0 is 0


def spell(slow: Slow, fast: int) -> str:
    return "+".join([*(f"slow:0,{m0},{depth}" for m0, depth in slow), f"fast:{fast}"])


def medial_errors(depths: tuple[int, ...], fast: int, capacity: float) -> np.ndarray:
    """The bounds of one medial pair of each stage, all-minus first. They do not depend on M0."""
    errors = upolar.guaranteed_errors(spell([(2, depth) for depth in depths], fast), capacity)
    pairs = tuple(slice((1 << depth) - 1, (1 << depth) + 1) for depth in depths)
    return errors.reshape([2 << depth for depth in depths] + [-1])[pairs].ravel()


def medial_rates(stages: int, capacity: float, log_n: int) -> Iterator[tuple[float, float, str]]:
    """For each split of the length: the rate of all medial phases, and without the all-minus."""
    for depths in itertools.product(DEPTHS, repeat=stages):
        for fast in range(LEAST_FAST_DEPTH, log_n - sum(depths) - 2 * stages + 1):
            errors = medial_errors(depths, fast, capacity)
            sums = [np.cumsum(np.sort(part)) for part in (errors, errors[1 << fast:])]
            room = log_n - sum(depths) - fast
            for logs in itertools.product(range(2, room + 1), repeat=stages):
                if sum(logs) == room:
                    slow = [(1 << log, depth) for log, depth in zip(logs, depths)]
                    pairs = np.prod([((m0 - 2) << depth) // 2 + 1 for m0, depth in slow])
                    medial, plus = (pairs * np.searchsorted(total, FER / pairs) / 2**log_n
                                    for total in sums)
                    yield medial, plus, spell(slow, fast)


def rate(stages: str, capacity: float) -> float:
    return float(upolar.design_guaranteed(stages, capacity, FER, crc=0).rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--capacity", type=float, nargs="+",
                        default=[0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])
    parser.add_argument("--log-length", type=int, default=22)
    args = parser.parse_args()
    for stages in ("slow:0,16,1+fast:11", "slow:0,16,4+fast:12", "fast:16", "fast:20"):
        print(f"| `{stages}` | {upolar.Transform(stages).n} | {rate(stages, 0.6):.3f} |")
    for capacity in args.capacity:
        for count in (1, 2):
            found = list(medial_rates(count, capacity, args.log_length))
            medial, _, stages = max(found)
            _, plus, plus_stages = max(found, key=lambda row: row[1])
            print(f"| {capacity} | `{stages}` | {medial:.3f} | {rate(stages, capacity):.3f} "
                  f"| `{plus_stages}` | {plus:.3f} |", flush=True)
        stages = f"fast:{args.log_length}"
        print(f"| {capacity} | `{stages}` | | {rate(stages, capacity):.3f} | | |")


if __name__ == "__main__":
    main()
