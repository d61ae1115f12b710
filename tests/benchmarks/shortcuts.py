#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts the frames lost with and without arithmetic shortcuts, on the same noise."""

import argparse

from gnuradio import upolar
from gnuradio.upolar import benchmark


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    arikan = benchmark.arikan_code(12, 2048, 16, upolar.Channel("awgn:sigma=0.7943"))
    exact = upolar.design("impulse", stages="slow:0,8,2+fast:7", rate=0.42, list_size=8, frames=0,
                          jobs=args.jobs).code
    spread = upolar.Code("n16384-r42")
    print(f"{'code':20}{'channel':28}{'list':>5}{'default':>9}{'precise':>9}  of {args.frames}")
    for code, channel, size in [
            (arikan, "awgn:sigma=0.82", 1), (arikan, "awgn:sigma=0.88", 8),
            (exact, "impulse:sigma_good=0.7", 8), (exact, "burst", 8),
            (spread, "impulse:sigma_good=0.77", 8), (spread, "burst:p_good=0.035", 8),
            (spread, "dicode:sigma=0.89", 8)]:
        default, precise = (
            upolar.simulate(code, channel, list_size=size, precise=precise, frames=args.frames,
                            seed=args.seed, jobs=args.jobs).frame_errors
            for precise in (False, True))
        print(f"{code.stages:20}{channel:28}{size:5}{default:9}{precise:9}", flush=True)


if __name__ == "__main__":
    main()
