#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of docs/error-rates.md. Codes come from the `upolar` command on PATH."""

import argparse
import functools
import resource
import subprocess
import time
from collections.abc import Iterable

import numpy as np
from families import NOISE_SEED, REFERENCE, SEVEN, carrying, header, lost, row
from gnuradio import upolar

POINTS = {4096: 0.42, 16384: 0.47, 65536: 0.50}
LOWER_RATES = {4096: 0.38, 16384: 0.42, 65536: 0.46}
STRANGERS = {
    "short bursts": ("gilbert-elliott:good_run=12,bad_run=2,p_good={:.3g},p_bad=0.4", 1e-3, 0.2),
    "long, mild bursts": ("gilbert-elliott:good_run=200,bad_run=50,p_good={:.3g},p_bad=0.25",
                          1e-3, 0.2),
    "long, total bursts": ("gilbert-elliott:good_run=100,bad_run=30,p_good={:.3g},p_bad=0.5",
                           1e-3, 0.2),
    "single impulses": ("impulsive:good_run=9,bad_run=1,sigma_good={:.3g},sigma_bad=10",),
    "slow fades": ("fading:good_run=200,bad_run=100,sigma={:.3g},gain_bad=0.5",),
    "mild echoes": ("isi:taps=0.88/0.42/0.22,sigma={:.3g}",),
    "strong echoes": ("isi:taps=0.407/0.815/0.407,sigma={:.3g}",),
}


def design(channels: Iterable[str], *options: object) -> upolar.Code:
    command = ["upolar", "design", *(f"--channel={channel}" for channel in channels),
               *map(str, options), "--quiet", "-o", "-"]
    return upolar.Code(subprocess.run(command, check=True, text=True,
                                      stdout=subprocess.PIPE).stdout)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@functools.cache
def searched(n: int, seed: int) -> tuple[upolar.Code, str]:
    cpu, wall = children_seconds(), time.monotonic()
    code = design(REFERENCE, "--length", n, "--rate", POINTS[n], "--seed", seed)
    return code, f"{children_seconds() - cpu:.0f} s CPU, {time.monotonic() - wall:.0f} s"


def frames_for(n: int, args: argparse.Namespace) -> int:
    return int(args.frames or max(2000, min(10000, 2**26 // n)))


def family(args: argparse.Namespace) -> None:
    """One searched code for each length, on the seven channels."""
    header(["n", "Rate", "Seed", "Stages", *SEVEN, "Search"])
    for n in args.lengths:
        for seed in args.seeds:
            code, took = searched(n, seed)
            row(n, f"{POINTS[n]:.2f}", seed, f"`{code.stages}`",
                *(lost(code, channel, frames_for(n, args)) for channel in SEVEN), took)


def strangers(args: argparse.Namespace) -> None:
    """The same codes, and some with room to spare, on other channels that carry 0.60 bit."""
    codes = [searched(n, args.seeds[0])[0] for n in args.lengths]
    codes += [design(REFERENCE, "--length", n, "--rate", LOWER_RATES[n], "--seed", args.seeds[0])
              for n in args.lengths]
    header(["Channel", "", *(f"{code.n}, {code.rate:.2f}" for code in codes)])
    for name, (pattern, *bounds) in STRANGERS.items():
        channel = carrying(pattern, 0.6, *bounds)
        row(name, f"`{channel}`",
            *(lost(code, channel, frames_for(code.n, args) // 2, 50) for code in codes))


def paper(args: argparse.Namespace) -> None:
    """The paper's claim: with a slow stage, a code designed on AWGN works on every channel."""
    header(["Stages", *SEVEN])
    slow = "slow:0,16,2+fast:10"
    for stages, *options in ([slow], [slow, "--no-robust"], ["fast:16"]):
        code = design(["awgn:sigma=0.84"], "--stages", stages, "--rate", 0.42,
                      "--seed", args.seeds[0], *options)
        row(f"`{' '.join([stages, *options])}`",
            *(lost(code, channel, args.frames or 1000, 60, list_size=8) for channel in SEVEN))


def sigma_at(ebn0: float) -> str:
    """AWGN for a code of rate 1/2."""
    return f"awgn:sigma={10**(-ebn0 / 20):.4f}"


def awgn(args: argparse.Namespace) -> None:
    """n = 2048 and k = 1024 on AWGN, at list 8."""
    points = (1, 1.25, 1.5, 1.75)
    header(["CRC", *(f"{ebn0} dB" for ebn0 in points)])
    for crc in (16, 32):
        code = design([sigma_at(1.5)], "--length", 2048, "--payload", 1024, "--crc", crc,
                      "--seed", args.seeds[0])
        row(crc, *(lost(code, sigma_at(ebn0), args.frames or 50000, 300, list_size=8)
                   for ebn0 in points))


def altered(code: upolar.Code, checks: bool, piece: int = 0) -> upolar.Code:
    """Without its checks, or with the last `piece` data phases of each hyperphase as checks."""
    roles = code.roles.copy()
    if not checks:
        roles[roles == code.CHECK] = code.FROZEN_ZERO
    for hyperphase in roles.reshape(-1, code.transform.copies)[:-1] if piece else ():
        hyperphase[np.flatnonzero(hyperphase == code.DATA)[-piece:]] = code.CHECK
    return upolar.Code.from_roles(code.stages, roles, crc=code.crc, spread=True, seed=code.seed)


def ingredients(args: argparse.Namespace) -> None:
    """What each part of the design wins, at a rate high enough for errors to be counted."""
    k, hyperphases, piece = 1840, 4, 8

    def ranked(payload: int, *options: object) -> upolar.Code:
        return design(REFERENCE, "--stages", f"slow:0,{hyperphases},0+fast:10", "--spread",
                      "--payload", payload, "--frames", 0, "--seed", args.seeds[0], *options)

    default, roomier = ranked(k), ranked(k + (hyperphases - 1) * piece)
    channels = ("burst", "bsc", "bec", "fade")
    header(["Design", *channels])
    for name, code in {"SC ranking": ranked(k, "--list", 1),
                       "List-aware ranking": altered(default, False),
                       "The same with checks: the default": default,
                       "CRC pieces in place of checks": altered(roomier, False, piece),
                       "CRC pieces and checks": altered(roomier, True, piece),
                       "The default with `--no-robust`": ranked(k, "--no-robust")}.items():
        assert code.k == k
        row(name, *(lost(code, channel, args.frames or 10000, 200) for channel in channels))


def undetected(args: argparse.Namespace) -> None:
    """Wrong frames marked good, among the frames lost on a channel that is too poor."""
    lists = (1, 8, 32, 256)
    header(["CRC", *(f"List {size}" for size in lists)])
    for crc in (8, 16, 24):
        code = design([sigma_at(2)], "--length", 256, "--payload", 128, "--crc", crc, "--frames", 0)
        tallies = [upolar.simulate(code, sigma_at(-1), list_size=size, seed=NOISE_SEED,
                                   errors=args.frames or min(200000, 2**21 // size))
                   for size in lists]
        row(crc, *(f"{tally.undetected}/{tally.frame_errors}" for tally in tallies))


def main() -> None:
    tables = {table.__name__: table
              for table in (family, strangers, paper, awgn, ingredients, undetected)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--lengths", type=int, nargs="+", choices=POINTS, default=list(POINTS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of the designs")
    parser.add_argument("--frames", type=int, help="for each cell")
    args = parser.parse_args()
    for name in args.tables:
        tables[name](args)


if __name__ == "__main__":
    main()
