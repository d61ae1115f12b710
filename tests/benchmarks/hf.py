#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets lost on the HF profiles by the presets, by FreeDV's data modes, and at the limit.

Every modem sends audio at 8 kHz through upolar.hf_channel, 15 Hz off tune, with a second's pause
between packets. Prints the table of docs/modem-results.md, and draws docs/images/hf.png.
It needs libcodec2.
"""

import argparse
import ctypes
import ctypes.util
import json
import math
import pathlib
import tempfile
import time

import numpy as np
from families import header, row
from gnuradio import blocks, gr, upolar
from gnuradio.upolar import hf, plots, waveform

RATE, CENTRE, OFFSET = 8000, 1500, 15
TARGET = 0.1
GAINS_PER_CYCLE = 16  # of the Doppler spread, for the limit
LIMIT_PACKETS = 1000
# FreeDV's payload in bytes, and the seconds and hertz that a preset may take for it.
CLASSES = {"wide": (510, 4.4, 1720), "narrow": (126, 3.45, 730)}
CURVES = {"hf-wide": "wide", "datac1": "wide", "limit-wide": "wide",
          "hf-narrow": "narrow", "datac3": "narrow", "limit-narrow": "narrow"}
# The first SNR and the step, for each profile.
SWEEPS = {"hf-wide": [(-5, 0.5), (-3, 2), (-3, 1), (-3, 1)],
          "datac1": [(-1, 1), (0, 3), (0, 2), (0, 2)],
          "limit-wide": [(-6.2, 0.1), (-6, 1), (-6, 0.5), (-6, 0.5)],
          "hf-narrow": [(-10, 0.5), (-8, 2), (-8, 1), (-8, 1)],
          "datac3": [(-5, 1), (-3, 3), (-3, 2), (-3, 2)],
          "limit-narrow": [(-11.4, 0.1), (-11, 1), (-11, 0.5), (-11, 0.5)]}


class Preset:
    def __init__(self, name):
        self.settings = waveform.settings(name, RATE, audio_centre=CENTRE)
        self.burst = waveform.Transmitter(self.settings).burst

    def hear(self, audio):
        receiver = waveform.Receiver(self.settings)
        return [burst["data"] for burst in receiver.push(audio) + receiver.flush() if burst["data"]]


class FreeDV:
    """One frame to a burst, between its preamble and postamble."""

    def __init__(self, name, size):
        self.codec2 = ctypes.CDLL(ctypes.util.find_library("codec2"))
        self.codec2.freedv_open.restype = ctypes.c_void_p
        self.mode, self.size = {"datac1": 10, "datac3": 12}[name], size
        self.sender = ctypes.c_void_p(self.codec2.freedv_open(self.mode))

    def burst(self, data):
        codec2, audio = self.codec2, np.zeros(8 * RATE, np.int16)
        check = codec2.freedv_gen_crc16(data, len(data)) % 2**16
        end = codec2.freedv_rawdatapreambletx(self.sender, audio.ctypes)
        codec2.freedv_rawdatatx(self.sender, audio[end:].ctypes, data + check.to_bytes(2, "big"))
        end += codec2.freedv_get_n_tx_modem_samples(self.sender)
        end += codec2.freedv_rawdatapostambletx(self.sender, audio[end:].ctypes)
        return audio[:end].astype(np.float32)

    def hear(self, audio):
        codec2, heard = self.codec2, []
        modem, frame = ctypes.c_void_p(codec2.freedv_open(self.mode)), np.zeros(1024, np.uint8)
        codec2.freedv_set_frames_per_burst(modem, 1)
        left = np.rint(2000 * audio / audio.std()).astype(np.int16)
        while len(left) >= (wanted := codec2.freedv_nin(modem)):
            if codec2.freedv_rawdatarx(modem, frame.ctypes, left.ctypes):
                heard.append(frame[:self.size].tobytes())
            left = left[wanted:]
        codec2.freedv_close(modem)
        return heard


def through_channel(audio, profile, snr_db, seed):
    """For bursts of power 1/2, and so an envelope of rms 1."""
    with tempfile.NamedTemporaryFile() as sent, tempfile.NamedTemporaryFile() as heard:
        audio.astype(np.float32).tofile(sent.name)
        top, sink = gr.top_block(), blocks.file_sink(gr.sizeof_float, heard.name)
        sink.set_unbuffered(True)
        top.connect(blocks.file_source(gr.sizeof_float, sent.name),
                    upolar.hf_channel(RATE, profile, snr_db, offset=OFFSET, amplitude=1, seed=seed,
                                      audio=True), sink)
        top.run()
        return np.fromfile(heard.name, np.float32)


def modem_losses(name, profile, snr_db, packets, random):
    size = CLASSES[CURVES[name]][0]
    modem = Preset(name) if name.startswith("hf") else FreeDV(name, size)
    sent, parts = [random.bytes(size) for _ in range(packets)], [np.zeros(RATE)]
    for burst in map(modem.burst, sent):
        parts += [burst / math.sqrt(2 * np.mean(burst ** 2)), np.zeros(RATE + random.integers(999))]
    audio = through_channel(np.concatenate(parts), profile, snr_db, int(random.integers(2**28)))
    start = time.process_time()
    heard = set(modem.hear(audio))
    return {"lost": len(set(sent) - heard), "wrong": len(heard - set(sent)), "of": packets,
            "load": (time.process_time() - start) * RATE / len(audio)}


def limit_losses(name, profile, snr_db, random):
    """Packets for which Gaussian inputs, over the whole band and time, could not carry the bits."""
    size, seconds, hertz = CLASSES[CURVES[name]]
    delay, spread = hf.PROFILES[profile]
    count = max(1, round(seconds * spread * GAINS_PER_CYCLE))
    echo, lost = np.exp(-2j * np.pi * delay * hertz * np.arange(48) / 48), 0
    snr = 10 ** (snr_db / 10) * hf.NOISE_BAND / hertz
    for _ in range(LIMIT_PACKETS):
        first, second = (upolar.Fading(spread=1 / GAINS_PER_CYCLE, seed=int(random.integers(2**63)))
                         .run(np.full(count, math.sqrt(0.5)))[:, None] for _ in range(2))
        power = np.abs(first + second * echo) ** 2 if spread else 1
        lost += bool(np.mean(np.log2(1 + snr * power)) * hertz * seconds < 8 * size)
    return {"lost": lost, "wrong": 0, "of": LIMIT_PACKETS, "load": 0}


def measure(name, profile, packets, seed):
    """Steps up until the loss is below half the target."""
    random, points = np.random.default_rng([seed, *name.encode(), *profile.encode()]), []
    first, step = SWEEPS[name][list(hf.PROFILES).index(profile)]
    for snr_db in np.arange(first, 15.0, step):
        points.append({"snr": snr_db, **(
            limit_losses(name, profile, snr_db, random) if name.startswith("limit") else
            modem_losses(name, profile, snr_db, packets, random))})
        if points[-1]["lost"] <= TARGET / 2 * points[-1]["of"]:
            break
    return points


def threshold(points):
    """Where the loss first falls through the target, on a straight line between two points."""
    for before, after in zip(points, points[1:]):
        high, low = before["lost"] / before["of"], after["lost"] / after["of"]
        if high > TARGET >= low:
            return before["snr"] + (after["snr"] - before["snr"]) * (high - TARGET) / (high - low)
    return math.nan


def draw(path, results):
    with plots.figure(path, 9, 6.4) as figure:
        for axes, (profile, (delay, spread)) in zip(figure.subplots(2, 2, sharey=True).flat,
                                                    hf.PROFILES.items()):
            for name, kind in CURVES.items():
                points = results.get(f"{name} {profile}", [])
                style = {"h": "o-", "d": "s--", "l": ":"}[name[0]]
                axes.plot([each["snr"] for each in points],
                          [100 * each["lost"] / each["of"] for each in points], style, markersize=3,
                          color="C0" if kind == "wide" else "C1", label=name,
                          linewidth=2.2 if name[0] == "h" else 1.2)
            axes.axhline(100 * TARGET, color="0.6", linewidth=0.8)
            axes.set_title(f"{profile}: {1e3 * delay:g} ms, {spread:g} Hz" if spread else profile,
                           loc="left")
            axes.set(xlabel="SNR in 3 kHz (dB)", ylabel="Packets lost (%)", ylim=(-2, 102))
            axes.grid(alpha=0.3)
        figure.axes[1].legend(fontsize="small", loc="upper right")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", nargs="*", choices=CURVES, default=list(CURVES))
    parser.add_argument("--packets", type=int, default=100, help="at each point")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--results", type=pathlib.Path, help="a JSON file to add the points to")
    parser.add_argument("--plot", help="the image to write")
    args = parser.parse_args()
    results = json.loads(args.results.read_text()) if args.results and args.results.exists() else {}
    header(["Modem", *map(hf.describe, hf.PROFILES), "Wrong packets", "Most of a core"])
    for name in CURVES:
        for profile in hf.PROFILES if name in args.curves else ():
            results[f"{name} {profile}"] = measure(name, profile, args.packets, args.seed)
            if args.results:
                args.results.write_text(json.dumps(results))
        curves = [results.get(f"{name} {profile}", []) for profile in hf.PROFILES]
        if points := sum(curves, []):
            row(name, *(f"{threshold(curve):.1f}" for curve in curves),
                f"{sum(each['wrong'] for each in points)} of {sum(each['of'] for each in points)}",
                f"{max(each['load'] for each in points):.1%}")
    if args.plot:
        draw(args.plot, results)


if __name__ == "__main__":
    main()
