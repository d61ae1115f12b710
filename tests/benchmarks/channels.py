#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the channel simulator beside NumPy's normal generator: see docs/performance.md."""

import time

import numpy as np
from gnuradio import upolar

COUNT = 1 << 16
ROUNDS = 500


def speed(job):
    start = time.process_time()
    for _ in range(ROUNDS):
        job()
    return COUNT * ROUNDS / (time.process_time() - start)


def main():
    random = np.random.default_rng(1)
    bits = random.integers(0, 2, COUNT, dtype=np.uint8)
    print(f"{upolar.kernels_name()}: Msymbol/s, and times NumPy's float32 normal numbers")
    for name in ("awgn", "burst", "impulse", "dicode", "bsc", "bec", "fade"):
        simulator = upolar.Simulator(name)
        ours = speed(lambda: simulator.run(bits))
        peer = speed(lambda: random.standard_normal(COUNT, np.float32))
        print(f"{name:8} {ours / 1e6:6.0f} {ours / peer:6.1f}")


if __name__ == "__main__":
    main()
