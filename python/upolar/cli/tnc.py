# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar tnc: a station that programs send through."""

import argparse
import contextlib
import re
import signal
from typing import Any, Optional, TypeVar

from ..files import check_apart
from ..link import TIMING, Link
from ..tnc import guard, kiss, setting_up
from ..tnc.device import Device
from ..tnc.display import Display
from ..tnc.key import Key
from ..tnc.keying import Keying
from ..tnc.kiss_port import KissPort
from ..tnc.pipes import Pipes
from ..tnc.station import Station
from ..tnc.vara import Vara
from . import EXIT_FAILED, _tnc_options

_PIPE_RATE = 48000
_QUEUE = 1 << 18  # bytes: a quarter of an hour on a good HF channel
# A client is behind by a whole queue and a block at most, all of it escaped, unless it has stalled.
_MAX_BACKLOG = 4 * _QUEUE
_BROADCAST_LIFETIME = 120  # seconds
_USUAL_BUFFERS = 0.2  # seconds of the default latency that are for a device's buffers
_KEY_SLACK = 1.0  # seconds that the key may stay down beyond what a burst takes
_LONGEST_MORSE = 15.0  # seconds
_TEST_KEY_LIMIT = 10.0  # seconds
_SETTING = re.compile(r"(?<![\w'\"-])(max_burst|patience|key_delay|audio_centre|sample_rate|"
                      r"broadcast_rate|max_offset|sps)\b")

_Part = TypeVar("_Part")


def add_parser(subparsers: Any) -> None:
    _tnc_options.add_to(subparsers.add_parser(
        "tnc", help="run a station for KISS clients, or for programs written for VARA",
        description="Runs a half-duplex station. Frames on KISS port 0 reach the peer once and in "
        "order, at the rate that the channel allows. Frames on port 1, and all frames while there "
        "is no peer, are broadcast once. With --vara, a program such as Pat makes and takes calls; "
        "it is not VARA on the air, and both ends need gr-upolar. Nothing is encrypted or "
        "authenticated."))


def _has_sound_card(args: argparse.Namespace) -> bool:
    return (args.sound_card, args.sound_in, args.sound_out) != (None,) * 3


def _check_device(args: argparse.Namespace) -> None:
    if _has_sound_card(args) + (args.radio is not None) + bool(args.pipes) != 1:
        raise ValueError("give one device: --sound-card (or --sound-in and --sound-out), --radio "
                         "or --pipes")
    if (args.radio is None) != (args.frequency is None):
        raise ValueError("--radio and --frequency go together")
    if args.iq and not args.pipes:
        raise ValueError("--iq is for --pipes")
    if args.pipes and args.config:
        check_apart([args.config], [args.pipes[1]])


def _check_station(args: argparse.Namespace) -> None:
    if args.monitor:
        args.call = args.peer = args.vara = args.rigctld = None  # a file may give them
    elif args.address is None and args.call is None and not args.vara:
        raise ValueError("give --call, --address, --vara or --monitor")
    if args.vara and args.peer is not None:
        raise ValueError("with --vara the program chooses whom to call, so there is no --peer")
    if isinstance(args.peer, int) and args.address is None:
        raise ValueError(f"--peer {args.peer} is a number, so this station needs an --address")
    if isinstance(args.peer, str) and args.call is None:
        raise ValueError(f"--peer {args.peer} is a call sign, so this station needs a --call")
    if args.peer is not None and args.peer in (args.address, (args.call or "").upper()):
        raise ValueError(f"--peer must differ from this station, {args.peer}")
    if args.ptt != "default" and not (args.rigctld or args.monitor):
        raise ValueError("--ptt is for --rigctld")
    if not (args.preset or args.symbol_rate):
        args.preset = ("hf-wide" if args.address is not None else
                       "hf-2750" if args.monitor else "hf-2300")


def _create_link(args: argparse.Namespace, rate: float, audio: bool) -> Link:
    def name(found: "re.Match[str]") -> str:
        return ("--sample-rate over --symbol-rate" if found[0] == "sps" else
                _tnc_options.flag_of(args, found[0]))
    times: dict[str, Any] = {key: round(getattr(args, key) * rate) for key in TIMING["tnc"]}
    try:
        return Link(args.address, args.peer if isinstance(args.peer, int) else None,
                    args.symbol_rate and rate / args.symbol_rate, preset=args.preset,
                    sample_rate=rate, max_offset=args.max_offset,
                    audio_centre=args.audio_centre if audio else None, vox=bool(args.vox),
                    queue_limit=_QUEUE, broadcast_rate=args.broadcast_rate, call=args.call,
                    morse=bool(args.morse), wait_for_key=bool(args.rigctld),
                    ignore_busy=bool(args.ignore_busy),
                    broadcast_lifetime=round(_BROADCAST_LIFETIME * rate), **times)
    except ValueError as error:
        raise ValueError(_SETTING.sub(name, str(error))) from None


def _open_device(args: argparse.Namespace, display: Display) -> Device:
    if args.pipes:
        return Pipes(args.pipes[0], args.pipes[1], args.sample_rate or _PIPE_RATE, not args.iq)
    if args.radio is not None:
        from ..tnc.sdr import Sdr
        return Sdr(args.radio, args.sample_rate, args.frequency, args.rx_gain, args.tx_gain,
                   display.say)
    from ..tnc.sound_card import SoundCard
    return SoundCard(args.sound_in or args.sound_card or "",
                     args.sound_out or args.sound_card or "", args.sample_rate, display.say)


class _Parts(contextlib.ExitStack):
    """The last to be added is the first to be closed. So the key comes after the device, which can
    hang in closing."""

    def add(self, part: _Part) -> _Part:
        self.callback(getattr(part, "close"))
        return part

    def add_key(self, args: argparse.Namespace, longest: float, display: Display) -> Optional[Key]:
        if not args.rigctld:
            return None
        return self.add(Key(args.rigctld[0], args.rigctld[1], args.ptt,
                            longest + args.key_tail + _KEY_SLACK, args.patience, display.say))


def _serve_kiss(args: argparse.Namespace, parts: _Parts, display: Display) -> Optional[kiss.Server]:
    if not (args.kiss or args.kiss_pty or args.vara or args.monitor):
        args.kiss = _tnc_options.LOOPBACK, _tnc_options.KISS_PORT
    if not (args.kiss or args.kiss_pty):
        return None
    host, port = args.kiss or ("", None)
    return parts.add(kiss.Server(host, port, _MAX_BACKLOG, display.say, args.kiss_pty))


def _announce(args: argparse.Namespace, server: Optional[kiss.Server], display: Display) -> None:
    name = args.call.upper() if args.call else args.address
    subject = ("the monitor" if args.monitor else
               "the station" if name is None else f"station {name}")
    if args.vara:
        display.say(f"{subject} serves VARA's commands on {args.vara[0]}, port {args.vara[1]}, and "
                    "its data on the next; on the air it is gr-upolar, not VARA")
    if args.kiss_pty:
        display.say(f"{subject} serves KISS at {args.kiss_pty}")
    if server and args.kiss:
        display.say(f"{subject} serves KISS on {args.kiss[0]}, port {server.port}")
    elif args.monitor:
        display.say(f"{subject} listens")


def _run_station(args: argparse.Namespace, parts: _Parts, display: Display) -> None:
    _check_station(args)
    # Opening a pipe waits for its other end, and a mistake should not.
    link = _create_link(args, args.sample_rate or _PIPE_RATE, not args.iq) if args.pipes else None
    server = _serve_kiss(args, parts, display)
    device = parts.add(_open_device(args, display))
    link = link or _create_link(args, device.rate, device.is_audio)
    delay = max(device.latency - (0 if args.has_latency else _USUAL_BUFFERS), 0)
    link.set_device_delay(round(delay * device.rate), round(device.turnaround * device.rate))
    vara = args.vara and parts.add(
        Vara(link, args.vara[0], args.vara[1], args.preset, bool(args.morse), display.say))
    longest = max(args.max_burst, _LONGEST_MORSE * bool(args.morse or vara)) + device.latency
    keying = Keying(parts.add_key(args, longest, display), args.key_tail,
                    vara.set_key if vara else lambda down: None)
    port = KissPort(link, server, display, args.peer, args.idle, not vara,
                    not args.monitor) if server else None
    station = Station(link, device, keying, port, vara, display, args.level, bool(args.monitor))
    parts.callback(signal.signal, signal.SIGUSR1, signal.signal(
        signal.SIGUSR1, lambda *_: setattr(station, "wants_heard_list", True)))
    _announce(args, server, display)
    station.run()


def _set_up(args: argparse.Namespace, parts: _Parts, display: Display) -> bool:
    if args.test_key:
        if not (key := parts.add_key(args, _TEST_KEY_LIMIT, display)):
            raise ValueError("--test-key is for --rigctld; --tone tries VOX")
        return setting_up.try_key(key, parts.add(guard.Rig(*args.rigctld)), display)
    _check_device(args)
    device = parts.add(_open_device(args, display))
    if args.meter:
        return setting_up.show_level(device, args.meter)
    setting_up.send_tone(device, parts.add_key(args, args.tone + device.latency, display),
                         args.audio_centre, args.level, args.tone, args.key_tail)
    return True


def run(args: argparse.Namespace) -> int:
    _tnc_options.settle(args)
    if args.list_sound_cards:
        setting_up.list_sound_cards()
        return 0
    with _Parts() as parts:
        display = parts.add(Display())
        if args.test_key or args.meter or args.tone:
            return 0 if _set_up(args, parts, display) else EXIT_FAILED
        _check_device(args)
        _run_station(args, parts, display)
    return 0
