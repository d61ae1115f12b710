#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs the ready-made codes, and measures what channel each needs.

Released codes never change, but the designer may: a new run gives similar codes, not the same.
So write to another folder than codes/.
"""

import argparse
import itertools
import math
import pathlib
from typing import Callable

from families import LIST, REFERENCE, carrying, works
from gnuradio import upolar

RATES = {25: 1 / 4, 33: 1 / 3, 42: 0.42, 50: 1 / 2, 67: 2 / 3, 75: 3 / 4, 83: 5 / 6}
# Roughly how much more than a rate of 0.45 the family must carry, for each length.
GAPS = {256: 0.33, 1024: 0.22, 4096: 0.15, 16384: 0.12, 65536: 0.10}
CODES = {f"n{n}-r{name}": (n, rate) for n in GAPS for name, rate in RATES.items()}
CODES["n16384-r44"] = (16384, 0.44)


def scaled(kind: str, hundredths: int) -> str:
    """A reference channel with the noise at which it carries so many hundredths of a bit.

    Above 0.60 bit the bursts come more rarely too, or they alone would cost too much.
    """
    rate = hundredths / 100
    bad_share = 0.2 * min(1, ((1 - rate) / 0.4)**1.3)
    runs = f"good_run={10 / bad_share - 10:.4g},bad_run=10"
    pattern, low, high = {
        "awgn": ("awgn:sigma={:.3g}", 0.2, 3.0),
        "burst": ("gilbert-elliott:" + runs + ",p_good={:.3g},p_bad=0.5", 1e-5, 0.3),
        "impulse": ("impulsive:" + runs + ",sigma_good={:.3g},sigma_bad=5", 0.2, 3.0),
        "dicode": ("isi:taps=0.707/-0.707,sigma={:.3g}", 0.2, 3.0),
    }[kind]
    return carrying(pattern, rate, low, high)


def family(n: int, rate: float) -> list[str]:
    information = rate + GAPS[n] * (1 - rate) / 0.55 * math.sqrt(rate / 0.45)
    if abs(information - 0.6) < 0.065:
        return list(REFERENCE)
    return [scaled(kind, 5 * min(19, round(20 * information))) for kind in REFERENCE]


def first_working(code: upolar.Code, channel: Callable[[int], str], start: int, frames: int) -> int:
    """The first step from `start` at which at most 1% of frames are lost."""
    return next(step for step in itertools.count(start) if works(code, channel(step), frames))


def needs(code: upolar.Code, frames: int) -> str:
    def awgn(tenths_db: int) -> str:
        return f"awgn:sigma={math.sqrt(0.5 * 10**(-tenths_db / 100))}"

    below_capacity = math.floor(100 * math.log10((4**code.rate - 1) / 2))
    tenths_db = first_working(code, awgn, below_capacity, frames)
    hundredths = math.floor(100 * upolar.Channel(awgn(tenths_db)).information_rate())
    for kind in ("burst", "impulse", "dicode", "awgn"):
        hundredths = first_working(
            code, lambda step: scaled(kind, step) if step < 100 else "bsc:p=0", hundredths, frames)
    memory = f"{hundredths / 100:.2f}" if hundredths < 100 else "over 0.99"
    return (f"For 1% of frames lost at list {LIST}, needs Es/N0 {tenths_db / 10:.1f} dB on AWGN, "
            f"or {memory} bit per symbol with bursts, impulses or echoes.")


def make(n: int, rate: float, frames: int) -> upolar.Code:
    k = 8 * math.ceil(round(n * rate, 6) / 8)
    code = upolar.design(family(n, rate), length=n, payload=k, frames=0).code
    note = needs(code, frames if n < 65536 else frames // 2)
    return upolar.Code.from_roles(code.stages, code.roles, crc=code.crc, spread=code.spread,
                                  seed=code.seed, note=note)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=pathlib.Path)
    parser.add_argument("names", nargs="*", default=list(CODES))
    parser.add_argument("--frames", type=int, default=2000, help="halved at length 65536")
    args = parser.parse_args()
    args.folder.mkdir(exist_ok=True)
    for name in args.names:
        code = make(*CODES[name], args.frames)
        code.save(args.folder / f"{name}.json")
        print(f"{name}  {code.stages}  k = {code.k}  {code.note}", flush=True)


if __name__ == "__main__":
    main()
