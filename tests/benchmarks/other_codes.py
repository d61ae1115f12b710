#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-fec's stock LDPC codes beside searched ones, measured as upolar simulate measures a rival.

The command does not offer them, since each has one size.
"""

import argparse
import functools
import math
import pathlib

import numpy as np
from families import REFERENCE, SEVEN, header, lost, row
from gnuradio import fec, gr, upolar
from gnuradio.upolar.simulation.counting import count
from gnuradio.upolar.simulation.rivals import Rival, RivalTrial, in_flowgraphs

MATRICES = pathlib.Path(gr.prefix(), "share/gnuradio/fec/ldpc")
EBN0 = (2, 3, 4)
ENOUGH_ERRORS = 20


def ldpc(matrix: str) -> Rival:
    path = str(MATRICES / f"{matrix}.alist")

    def soft(llrs: np.ndarray) -> np.ndarray:
        """What GNU Radio 3.10.5's decoder does best with: it fails on zeros and on large values."""
        return 0.45 * np.where(llrs == 0, np.float32(0.01), llrs).clip(-7, 7)

    encoder = fec.ldpc_encoder.make(path)
    return Rival(encoder.get_output_size(), encoder.get_input_size(),
                 lambda: in_flowgraphs(encoder, fec.ldpc_decoder.make(path, 0.5, 50), soft),
                 1 << 14)


def measure(rival: Rival, channel: str, frames: int) -> str:
    *_, tally = count(functools.partial(RivalTrial, rival, upolar.Channel(channel)),
                      upolar.Tally(rival.n, rival.k), frames=frames, errors=ENOUGH_ERRORS, jobs=1)
    return f"{tally.frame_errors}/{tally.frames}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=400, help="for each cell")
    frames = parser.parse_args().frames
    header(["Code", "n", "k", *SEVEN, *(f"{ebn0} dB" for ebn0 in EBN0)])
    for matrix in ("n_1800_k_0902_gap_28", "n_1300_k_0522_gap_30"):
        rival = ldpc(matrix)
        n, k = rival.n, rival.k
        channels = [*SEVEN, *(f"awgn:sigma={math.sqrt(n / k / 2 / 10**(db / 10))}" for db in EBN0)]
        row(f"LDPC `{matrix}`", n, k, *(measure(rival, channel, frames) for channel in channels))
        for name, family in (("the four", REFERENCE), ("awgn", ["awgn"])):
            code = upolar.design(family, length=n, payload=k).code
            row(f"Ours, for {name}", n, k, *(lost(code, channel, frames) for channel in channels))


if __name__ == "__main__":
    main()
