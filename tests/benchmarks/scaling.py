#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows the exact decoder's time and memory from n = 2^14 to 2^20: see docs/performance.md."""

import argparse

import numpy as np
from gnuradio import upolar
from gnuradio.upolar import benchmark

DEPTHS = range(14, 21)
SERIES = {"the slow stage grows": lambda depth: f"slow:0,8,{depth - 9}+fast:6",
          "the fast stage grows": lambda depth: f"slow:0,8,2+fast:{depth - 5}"}


def code_of(stages: str) -> upolar.Code:
    """Rate 1/2, by polarization weight within each hyperphase. The list stays full."""
    transform = upolar.Transform(stages)
    place = np.arange(transform.n) % transform.copies
    weight = sum((place >> bit & 1) * 2 ** (bit / 4) for bit in range(20))
    frozen = np.argsort(weight, kind="stable")[:transform.n // 2]
    return upolar.Code.from_frozen(stages, frozen.tolist(), crc=16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channel", default="impulse")
    parser.add_argument("--list", type=int, default=8)
    parser.add_argument("--precise", action="store_true")
    args = parser.parse_args()
    channel = upolar.Channel(args.channel)
    for title, stages in SERIES.items():
        decoders = [benchmark.Ours(stages(depth), code_of(stages(depth)), channel, 1,
                                   list_size=args.list, adaptive=False, precise=args.precise)
                    for depth in DEPTHS]
        benchmark.race(decoders, 0.2)
        print(f"{title:24}{'ns / (L n log2 n)':>20}{'bytes / (L n S^2)':>20}")
        costs = [1e9 / (each.rate * args.list * depth) for each, depth in zip(decoders, DEPTHS)]
        for each, cost in zip(decoders, costs):
            memory = each.decoder.memory / (args.list * each.code.n * channel.states**2)
            print(f"{each.name:24}{cost:20.2f}{memory:20.1f}")
        print(f"largest / least: {max(costs) / min(costs):.2f}\n", flush=True)


if __name__ == "__main__":
    main()
