# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks of the examples share: the Eb/N0 at which a link loses 1% of its frames."""

import math
from collections.abc import Callable

import numpy as np

TARGET = 0.01
STEP_DB = 0.25
ENOUGH_ERRORS = 30
HIGHEST_DB = 30

# Takes Eb/N0 in dB and a seed, and returns the frames that one run lost and sent.
Link = Callable[[float, int], tuple[int, int]]


def count_lost(sent: np.ndarray, received: np.ndarray, settling: int = 0) -> tuple[int, int]:
    """`sent` has a frame in each row. Those while loops settle, and the last two, do not count."""
    width = sent.shape[1]
    rows = np.asarray(received, np.uint8)[:len(received) // width * width].reshape(-1, width)
    came = {row.tobytes() for row in rows}
    counted = sent[settling:-2]
    return sum(row.tobytes() not in came for row in counted), len(counted)


def measure(link: Link, db: float, frames: int) -> tuple[int, int]:
    lost = sent = seed = 0
    while lost < ENOUGH_ERRORS and sent < frames:
        seed += 1
        more = link(db, seed)
        lost, sent = lost + more[0], sent + more[1]
    return lost, sent


def threshold(name: str, link: Link, first_db: float, frames: int) -> float:
    """Steps to the two points about 1%, prints their counts, and interpolates between them."""
    points: dict[float, tuple[int, int]] = {}

    def rate(db: float) -> float:
        if db not in points:
            points[db] = measure(link, db, frames)
        return max(points[db][0], 0.5) / points[db][1]

    low = first_db
    while rate(low) <= TARGET:
        low -= STEP_DB
    while rate(low + STEP_DB) > TARGET and low < HIGHEST_DB:
        low += STEP_DB * (4 if rate(low + STEP_DB) > 50 * TARGET else 1)
    while rate(low) <= TARGET:
        low -= STEP_DB
    high = low + STEP_DB
    db = math.inf if rate(high) > TARGET else low + STEP_DB * (
        math.log(rate(low) / TARGET) / math.log(rate(low) / rate(high)))
    counts = ", ".join(f"{points[at][0]} of {points[at][1]} at {at:g} dB" for at in (low, high))
    print(f"{name}: 1% lost at {db:.2f} dB ({counts})", flush=True)
    return db
