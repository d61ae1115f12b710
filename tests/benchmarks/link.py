#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's throughput, with all overhead and waiting counted: the tables of docs/link.md.

plain   two stations at 4 samples a symbol and 512 symbols apart, beside Shannon's limit
hf      hf-wide on the HF profiles, beside the limit, the best fixed rate with plain ARQ, and
        FreeDV's modes with an ideal ARQ, which need libcodec2. It draws docs/images/link.png
presets the link in each preset for an operator, on the HF profiles
"""

import argparse
import json
import math
import pathlib

import hf as packets
import numpy as np
from families import header, row
from gnuradio import upolar
from gnuradio.upolar import hf, plots, waveform
from gnuradio.upolar.link import WIDTHS
from gnuradio.upolar.link_air import Air

RATE = packets.RATE
BAUD = RATE / waveform.settings("hf-wide", RATE).sps
DELAY = 0.128  # seconds, one way
HF_MESSAGE = 200  # bytes: one that is cut by the end of a run does not count
PACKET = 7  # seconds, at a fixed rate
# Beside its packet, plain ARQ waits for the path both ways and for the shortest acknowledgement.
PLAIN_WAIT = 2 * DELAY + 0.2
LADDER = [("64qam", 0.85), ("64qam", 0.75), ("64qam", 0.65), ("16qam", 0.8), ("16qam", 0.65),
          ("16qam", 0.5), ("qpsk", 0.8), ("qpsk", 0.65), ("qpsk", 0.5), ("qpsk", 0.35),
          ("qpsk", 0.25), ("qpsk", 0.17), ("qpsk", 0.1), ("bpsk", 0.1)]
CURVES = {"limit": ("Shannon's limit", ":", "0.3"), "link": ("the link", "o-", "C0"),
          "fixed": ("best fixed rate, plain ARQ", "^--", "C2"),
          "datac1": ("datac1, ideal ARQ", "s--", "C1"),
          "datac3": ("datac3, ideal ARQ", "d--", "C3")}


def transfer(air, step, seed, count, samples, size=1000, **options):
    """Bits per sample, over `count` messages of `size` bytes or the blocks within `samples`."""
    sender, receiver = (upolar.Link(me, 3 - me, seed=seed, **options) for me in (1, 2))
    random, got, rate = np.random.default_rng(seed), [], 0
    messages = [random.bytes(size) for _ in range(count)]
    for message in messages:
        sender.send(message)
    for _ in air.run(sender, receiver, step):
        if new := receiver.received():
            got += new
            rate = 8 * size * len(got) / air.clock
        if len(got) == count or air.clock > samples * (1 if new else 2):
            break
    assert got == messages[:len(got)]
    return rate if new else 8 * size * len(got) / air.clock


def plain(seeds):
    header(["Es/N0, dB", "Doppler spread", "Bits a symbol", "Of log2(1 + Es/N0)", "Least", "Most"])
    for esn0_db, spread in [*((db, 0) for db in range(-10, 25, 5)),
                            (10, 2e-6), (10, 2e-5), (10, 2e-4)]:
        limit = math.log2(1 + 10 ** (esn0_db / 10))
        rates = np.array([4 * transfer(
            Air(esn0_db - 10 * math.log10(4), spread=spread / 4, offset=0.003 / 4, seed=seed), 2048,
            seed, int(limit * 300_000 / 8000), 4 * 2_400_000, sps=4) for seed in seeds])
        row(str(esn0_db), f"{spread:g}" if spread else "none", f"{rates.mean():.2f}",
            *(f"{rate / limit:.0%}" for rate in (rates.mean(), rates.min(), rates.max())))


def hf_air(profile, snr_db, seed):
    delay, spread = hf.PROFILES[profile]
    return Air(snr_db + 10 * math.log10(hf.NOISE_BAND / RATE), sorted({0, round(delay * RATE)}),
               spread / RATE, packets.OFFSET / RATE, seed)


def limit_rate(profile, snr_db):
    """The ergodic capacity of a band as wide as the symbol rate, in bits a second."""
    powers = -np.log(np.linspace(0, 1, 2001)[1::2]) if hf.PROFILES[profile][1] else 1
    return BAUD * np.mean(np.log2(1 + powers * 10 ** (snr_db / 10) * hf.NOISE_BAND / BAUD))


def fixed_rate(profile, snr_db, seconds, seed):
    """The best rung for this very channel, found by going down until none could be better."""
    random, best = np.random.default_rng(seed), 0
    for modulation, rate in LADDER:
        settings = waveform.settings("hf-wide", RATE, modulation=modulation, rate=rate, list_size=8)
        size = int(PACKET * BAUD * waveform.bits_per_symbol(modulation) * rate / 8)
        if 8 * size / PACKET > 1.1 * limit_rate(profile, snr_db):
            continue
        transmitter, receiver = waveform.Transmitter(settings), waveform.Receiver(settings)
        air, arrived, count = hf_air(profile, snr_db, seed), 0, round(seconds / PACKET)
        for done in range(1, count + 1):
            burst = np.r_[transmitter.burst(random.bytes(size)), np.zeros(int(PLAIN_WAIT * RATE))]
            most = 8 * size * RATE / len(burst)
            if most <= best:
                return best
            arrived += sum(bool(heard["data"]) for heard in receiver.push(air.carry(burst)))
            if most * (arrived + count - done) / count <= best or (done, arrived) == (5, 0):
                break
        else:
            best = max(best, most * arrived / count)
    return best


def freedv_rate(name, snr_db, points):
    """Bursts follow each other with no gap, and acknowledgements cost nothing.

    Above the points that hf.py measured nothing is lost. Below them the rate is unknown, unless
    the lowest lost all.
    """
    size = packets.CLASSES[packets.CURVES[name]][0]
    duration = len(packets.FreeDV(name, size).burst(bytes(size))) / RATE
    losses = [point["lost"] / point["of"] for point in points]
    lost = np.interp(snr_db, [point["snr"] for point in points], losses,
                     left=1 if losses[0] == 1 else math.nan, right=0)
    return 8 * size / duration * (1 - lost)


def link_rate(preset, profile, snr_db, seconds, seed):
    return RATE * transfer(hf_air(profile, snr_db, seed), int(DELAY * RATE), seed, 5000,
                           seconds * RATE, HF_MESSAGE, preset=preset, sample_rate=RATE)


def presets(args):
    for snr_db in args.snr:
        header([f"Bit/s at {snr_db} dB in 3 kHz", *hf.PROFILES])
        for preset in (*WIDTHS, "fm"):
            rates = [[link_rate(preset, profile, snr_db, args.seconds, seed) for seed in args.seeds]
                     for profile in hf.PROFILES]
            row(preset, *(f"{rate:.0f}" for rate in np.mean(rates, axis=1)))


def measure(curve, profile, snr_db, seconds, seed):
    if curve == "limit":
        return limit_rate(profile, snr_db)
    if curve == "link":
        return link_rate("hf-wide", profile, snr_db, seconds, seed)
    return fixed_rate(profile, snr_db, seconds, seed)


def draw(path, curves, results, snrs):
    with plots.figure(path, 9, 6.4) as figure:
        for axes, profile in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, hf.PROFILES):
            for curve, (label, style, color) in curves.items():
                rates = [results[f"{curve} {profile} {snr_db}"] or math.nan for snr_db in snrs]
                axes.plot(snrs, rates, style, color=color, label=label, markersize=4,
                          linewidth=2.2 if curve == "link" else 1.2)
            axes.set(yscale="log", ylim=(40, 2e4), xlabel="SNR in 3 kHz (dB)", ylabel="bit/s")
            axes.set_title(profile, loc="left")
            axes.label_outer()
            axes.grid(which="both", alpha=0.25)
        figure.axes[0].legend(fontsize="small", loc="lower center", ncol=2)


def on_hf(args):
    results = json.loads(args.results.read_text()) if args.results and args.results.exists() else {}
    losses = json.loads(args.losses.read_text()) if args.losses else {}
    curves = {curve: style for curve, style in CURVES.items()
              if losses or not curve.startswith("datac")}
    header(["Bit/s at an SNR in 3 kHz of", *(f"{snr_db} dB" for snr_db in args.snr)])
    for profile in hf.PROFILES:
        for curve, (label, _, _) in curves.items():
            keys = {snr_db: f"{curve} {profile} {snr_db}" for snr_db in args.snr}
            for snr_db, key in keys.items():
                if curve.startswith("datac"):
                    results[key] = freedv_rate(curve, snr_db, losses[f"{curve} {profile}"])
                elif key not in results:
                    results[key] = np.mean([measure(curve, profile, snr_db, args.seconds, seed)
                                            for seed in args.seeds])
                if args.results:
                    args.results.write_text(json.dumps(results))
            row(f"{profile}: {label}", *(f"{results[key]:.0f}".replace("nan", "")
                                         for key in keys.values()))
    if args.plot:
        draw(args.plot, curves, results, args.snr)


def main():
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("plain", "hf", "presets"))
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--snr", type=int, nargs="+", default=[-5, 0, 5, 10, 20])
    parser.add_argument("--seconds", type=int, default=100, help="on the air, at each HF point")
    parser.add_argument("--results", type=pathlib.Path, help="a JSON file that keeps the points")
    parser.add_argument("--losses", type=pathlib.Path,
                        help="what hf.py --results wrote for datac1 and datac3, to draw them too")
    parser.add_argument("--plot", help="the image to write")
    args = parser.parse_args()
    {"plain": lambda args: plain(args.seeds), "hf": on_hf, "presets": presets}[args.what](args)


if __name__ == "__main__":
    main()
