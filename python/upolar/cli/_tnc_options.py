# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of `upolar tnc`, from its command line and from a file."""

import argparse
import math
import re
from typing import Any, Callable, Optional, Union

from ..link import TIMING
from ..tnc.guard import PTT
from . import _options

LOOPBACK = "127.0.0.1"
KISS_PORT = 8001
USUAL_KEY_TAIL = TIMING["tnc"]["latency"]

# The parser's own defaults are None, so that the command line can be told from the file.
_DEFAULTS: dict[str, Any] = {
    **TIMING["tnc"], "level": 0.7, "rx_gain": 0, "tx_gain": 0, "audio_centre": 1500,
    "broadcast_rate": 0.5, "idle": 60, "ptt": "default"}
# Of each of these sets, the command line's choice replaces the file's.
_ALTERNATIVES = (("sound_card", "sound_in", "sound_out", "radio", "pipes"),
                 ("preset", "symbol_rate"), ("vox", "rigctld"))
# What the file says of an option that the command line has replaced goes with it.
_OWNERS = {"ptt": "rigctld", "frequency": "radio", "iq": "pipes"}
_LINE = re.compile(r"(?:--)?([\w-]+)\s*=?\s*(.*)")


class _Spelt(argparse.Action):
    """Notes which of its names an option was given by."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: Optional[str] = None) -> None:
        setattr(namespace, self.dest, value)
        setattr(namespace, self.dest + "_flag", flag)


def flag_of(args: argparse.Namespace, name: str) -> str:
    return getattr(args, name + "_flag", None) or "--" + name.replace("_", "-")


def _endpoint(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and int(port) < 1 << 16):
        raise argparse.ArgumentTypeError(f"must be PORT or HOST:PORT, not {text!r}")
    return host.strip("[]") or LOOPBACK, int(port)


def _port_pair(text: str) -> tuple[str, int]:
    host, port = _endpoint(text)
    if not 0 < port < 65535:
        raise argparse.ArgumentTypeError(f"must be a port from 1 to 65534, not {text!r}")
    return host, port


def _between(low: float, high: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        if not low <= _options.number(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text!r}")
        return _options.number(text)
    return convert


def _peer(text: str) -> Union[int, str]:
    try:
        float(text)
    except ValueError:
        if re.fullmatch("(?!-)[A-Za-z0-9/-]{3,15}", text):
            return text.upper()
        raise argparse.ArgumentTypeError(
            f"must be a number or a call sign, not {text!r}") from None
    return _options.integer(0, 254)(text)


def _add(group: Any, *flags: str, help: str, **options: Any) -> None:
    default = _DEFAULTS.get(flags[0][2:].replace("-", "_"))
    if len(flags) > 1:
        options["action"] = _Spelt
    elif not options:
        options["action"] = "store_true"
    group.add_argument(*flags, default=None, **options,
                       help=help if default is None else f"{help} (default: {default})")


def _add_station(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("station")
    _add(group, "--call", metavar="SIGN", help="this station's call sign; it answers calls to it")
    _add(group, "--address", type=_options.integer(0, 254), metavar="N",
         help="this station's number, from 0 to 254")
    _add(group, "--peer", type=_peer, metavar="N|SIGN",
         help="where KISS port 0 goes; a call sign is called when there are frames for it")
    _add(group, "--idle", type=_between(0, 1e6), metavar="S",
         help="end such a call after so many seconds without a frame")
    _add(group, "--morse", help="identify in Morse too")
    _add(group, "--monitor", help="never send, and print who calls whom")
    _add(group, "--ignore-busy", help="begin even over a signal of another mode")
    _add(group, "--broadcast-rate", type=_options.number, metavar="R", help="in bits a symbol")
    group = parser.add_argument_group("programs")
    _add(group, "--kiss", type=_endpoint, metavar="[HOST:]PORT",
         help=f"where KISS clients connect (default: {LOOPBACK}:{KISS_PORT}, unless --vara, "
         "--kiss-pty or --monitor is given)")
    _add(group, "--kiss-pty", metavar="PATH", help="serve KISS on a pseudo-terminal, linked here")
    _add(group, "--vara", type=_port_pair, metavar="[HOST:]PORT",
         help="serve VARA's commands on this port, and its data on the next")


def _add_device(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("device")
    one = group.add_mutually_exclusive_group()
    _add(one, "--sound-card", nargs="?", const="", metavar="NAME",
         help="such as plughw:1,0; with no name, the default one")
    _add(one, "--radio", metavar="DEVICE", help="a SoapySDR string, such as driver=hackrf")
    _add(one, "--pipes", nargs=2, metavar=("IN", "OUT"),
         help="16-bit audio in and out; - is standard input or output")
    _add(group, "--sound-in", metavar="NAME", help="another sound card for the input")
    _add(group, "--sound-out", metavar="NAME", help="another sound card for the output")
    _add(group, "--iq", help="the pipes carry complex float32 instead")
    _add(group, "--sample-rate", type=_between(1000, 1e8), metavar="HZ",
         help="default: 48000 or what the card has; a radio's lowest from 2e6 up")
    _add(group, "--level", type=_between(0.001, 1), metavar="X", help="scales what is sent")
    _add(group, "--frequency", type=_between(1, 1e12), metavar="HZ", help="of the radio")
    for way in ("rx", "tx"):
        _add(group, f"--{way}-gain", type=_options.number, metavar="DB", help="of the radio")


def _add_band(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("band, the same at both ends")
    one = group.add_mutually_exclusive_group()
    _add(one, "--preset", type=str.lower,
         help="hf-500, hf-2300, hf-2750, fm, hf-narrow or hf-wide (default: hf-wide with "
         "--address, hf-2750 for a monitor, and else hf-2300)")
    _add(one, "--symbol-rate", type=_between(1, 1e7), metavar="BAUD",
         help="in place of a preset; the band is 1.35 times as wide")
    _add(group, "--audio-centre", "--centre", type=_between(1, 1e8), metavar="HZ",
         help="of the signal in audio")
    _add(group, "--max-offset", type=_between(0.001, 4), metavar="X",
         help="how far off tune to search, in symbol rates")


def _add_timing(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("keying and timing, in seconds")
    one = group.add_mutually_exclusive_group()
    _add(one, "--vox", help="fill the key delay with a tone")
    _add(one, "--rigctld", type=_endpoint, nargs="?", const=(LOOPBACK, 4532), metavar="[HOST:]PORT",
         help=f"key through Hamlib (default: {LOOPBACK}:4532)")
    group.add_argument("--ptt", type=str.lower, choices=list(PTT),
                       help="the radio's input that rigctld keys; by default often the microphone")
    for flags, low, high, text in (
            (["--key-delay"], 0, 5, "from keying to the burst"),
            (["--key-tail"], 0, 5, "from the burst's end to the release (default: --latency, but "
             f"at most {USUAL_KEY_TAIL})"),
            (["--turnaround"], 0, 10, "from the end of the peer's burst to keying"),
            (["--latency"], 0.001, 10, "one way, with all buffers; an SDR's own are added"),
            (["--max-burst", "--max-keyed"], 0.01, 600, "the longest burst"),
            (["--patience"], 0.1, 1e6, "give frames up after so long without progress")):
        _add(group, *flags, type=_between(low, high), metavar="S", help=text)


def _add_aids(parser: argparse.ArgumentParser) -> None:
    one = parser.add_argument_group("setting up, instead of running").add_mutually_exclusive_group()
    _add(one, "--list-sound-cards", help="print their names")
    _add(one, "--meter", type=_between(0.1, 1e6), nargs="?", const=math.inf, metavar="S",
         help="show the input's level, for so many seconds or until interrupted")
    _add(one, "--tone", type=_between(0.1, 60), nargs="?", const=5, metavar="S",
         help="send a tone as high as the bursts' peaks, for 5 or so many seconds")
    _add(one, "--test-key", help="key the radio for a second, without sound, and read the key back")


def _add_all(parser: argparse.ArgumentParser) -> None:
    for add in (_add_station, _add_device, _add_band, _add_timing, _add_aids):
        add(parser)


def add_to(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE",
                        help="read options from lines such as 'call = N0CALL'; those here win")
    _add_all(parser)


class _FileParser(argparse.ArgumentParser):
    def error(self, message: str) -> Any:
        raise ValueError(message.replace("ignored explicit argument", "stands alone, without"))


def _read(path: str) -> argparse.Namespace:
    parser, words = _FileParser(allow_abbrev=False, add_help=False), []
    _add_all(parser)
    with open(path, encoding="utf-8-sig", errors="surrogateescape") as file:
        for number, line in enumerate(file, 1):
            if not (text := re.sub(r"(^|\s)#.*", "", line).strip()):
                continue
            try:
                if not (found := _LINE.fullmatch(text)):
                    raise ValueError(f"a line is 'name = value' or 'name', not {text[:40]!r}")
                flag, value = "--" + found[1].replace("_", "-"), found[2]
                words += ([flag, *value.split()] if flag == "--pipes" or not value
                          else [f"{flag}={value}"])
                parser.parse_args(words)
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None
    return parser.parse_args(words)


def settle(args: argparse.Namespace) -> None:
    """Fills in what the command line lacks, from the file and then from the defaults."""
    given = {name for name, value in vars(args).items() if value is not None}
    for names in _ALTERNATIVES:
        if given.intersection(names) - {"sound_in", "sound_out"}:
            given.update(names)
    filed = vars(_read(args.config)) if args.config is not None else {}
    for name, value in filed.items():
        owner = _OWNERS.get(name)
        if name not in given and not (owner and filed[owner] and owner in given
                                      and not getattr(args, owner)):
            setattr(args, name, value)
    args.has_latency = args.latency is not None
    for name, value in _DEFAULTS.items():
        if getattr(args, name) is None:
            setattr(args, name, value)
    if args.key_tail is None:
        args.key_tail = min(args.latency, USUAL_KEY_TAIL)
