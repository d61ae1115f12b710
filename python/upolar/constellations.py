# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, as the encoders and decoders of symbols take them."""

import reprlib
from typing import Any

import numpy as np
import numpy.typing as npt

Points = npt.NDArray[np.complex64]

NAMES = ("bpsk", "qpsk", "8psk", "16qam", "64qam", "256qam")


def _gray_coded(values: npt.NDArray[Any]) -> npt.NDArray[Any]:
    index = np.arange(len(values))
    return values[np.argsort(index ^ index >> 1)]


def _named(name: str) -> npt.NDArray[Any]:
    if name not in NAMES:
        raise ValueError(f"a constellation's name must be one of {', '.join(NAMES)}, not {name!r}")
    if name == "bpsk":
        return np.array([-1, 1])
    if name == "8psk":
        return _gray_coded(np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8))
    side = {"qpsk": 2, "16qam": 4, "64qam": 8, "256qam": 16}[name]
    levels = _gray_coded(np.arange(1 - side, side, 2) / np.sqrt(2 * (side * side - 1) / 3))
    return np.add.outer(levels, 1j * levels).ravel()


def _of_object(constellation: Any) -> npt.NDArray[Any]:
    """Point i has the label that the symbol map gives it, as in GNU Radio's soft decoder."""
    if constellation.dimensionality() != 1:
        raise ValueError("a constellation must have a dimensionality of 1, not "
                         f"{constellation.dimensionality()}")
    points, labels = np.array(constellation.points()), list(constellation.pre_diff_code())
    if not constellation.apply_pre_diff_code():
        return points
    if sorted(labels) != list(range(len(points))):
        raise ValueError(f"a constellation's symbol map must hold each of 0 to {len(points) - 1} "
                         f"once, not {reprlib.repr(labels)}")
    return points[np.argsort(labels)]


def constellation_points(constellation: Any) -> Points:
    """The points by their labels, of a gnuradio.digital constellation, a name, or a sequence.

    The names give Gray-coded points of mean power 1.
    """
    if isinstance(constellation, str):
        points = _named(constellation)
    elif hasattr(constellation, "pre_diff_code") and not isinstance(constellation, type):
        points = _of_object(constellation)
    else:
        points = np.asarray(constellation)
    if points.ndim != 1 or points.dtype.kind not in "iufc":
        raise TypeError("constellation must be a constellation of gnuradio.digital, a name or a "
                        f"list of points, not {reprlib.repr(constellation)}")
    return np.ascontiguousarray(points, np.complex64)


def cpp_points(constellation: Any) -> str:
    """The points as C++, for GRC, whose own C++ for a Constellation Object does not compile."""
    points = (f"{{{point.real:.8e}F, {point.imag:.8e}F}}"
              for point in constellation_points(constellation))
    return "std::vector<gr_complex>{" + ", ".join(points) + "}"
