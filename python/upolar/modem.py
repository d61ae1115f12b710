# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem: PDUs to samples and back.

The code "auto", or a preset, gives the burst waveform. A named code gives the frame waveform.
"""

import math
import numbers
import warnings
from typing import Any, Optional

from gnuradio import filter as filters
from gnuradio import gr

from . import (_load_blocks, decoder_pdu, encoder_pdu, frame_demodulator, frame_modulator,
               waveform, waveform_receiver, waveform_transmitter)
from ._core import default_max_offset
from .pdus import pdu_of, post, post_done
from .python_block import forward_messages

BITS_PER_SYMBOL = waveform.BITS_PER_SYMBOL

_FRAME_DEFAULTS = {"code": "n4096-r42", "modulation": "bpsk", "sps": 4, "rolloff": 0.35,
                   "pilot_spacing": 32, "max_offset": 0.05, "list_size": 8}
# A caller that lets its user choose the code passes these whichever waveform that gives.
_UNCHANGED = {"preamble": 0, "adaptive": True, "precise": False, "method": "default"}
_FRAME_MAX_OFFSET = 0.2


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == "auto"


def _is_burst(code: Any, preset: Optional[str]) -> bool:
    if preset and not (code is None or _is_auto(code)):
        raise ValueError(f"a preset picks its own codes, so the code cannot be {code!r}")
    return bool(preset) or _is_auto(code)


def _refuse_for_frames(**options: Any) -> None:
    for name, value in options.items():
        if value:
            raise ValueError(f'{name}={value!r} needs the code "auto", or a preset')


def _burst_settings(preset: Optional[str], sample_rate: Optional[float], unused: dict[str, Any],
                    pilot_spacing: Optional[int], **given: Any) -> waveform.Waveform:
    for name, value in unused.items():
        if name not in _UNCHANGED:
            raise TypeError(f"there is no option {name!r}")
        if value is not None and value != _UNCHANGED[name]:
            raise ValueError(f"{name}={value!r} needs a named code")
    if pilot_spacing != _FRAME_DEFAULTS["pilot_spacing"]:
        given["pilot_spacing"] = pilot_spacing
    elif unused["preamble"] is None:  # GRC passes the two together, where its user sees neither
        warnings.warn(f"pilot_spacing={pilot_spacing} is ignored: it is the frame waveform's "
                      "default, and the burst waveform takes 8, 12, 24 or 64", stacklevel=3)
    return waveform.settings(preset, sample_rate, **given)


def _frame_settings(**given: Any) -> dict[str, Any]:
    chosen: dict[str, Any] = {**_FRAME_DEFAULTS}
    chosen.update((name, value) for name, value in given.items() if value is not None)
    if not 0.2 <= chosen["rolloff"] <= 0.5:
        raise ValueError(f"the roll-off must be from 0.2 to 0.5, not {chosen['rolloff']!r}")
    if not isinstance(chosen["sps"], numbers.Real) or not 2 <= float(chosen["sps"]) <= 64:
        raise ValueError(f"samples per symbol must be from 2 to 64, not {chosen['sps']!r}")
    return {**chosen, "bits": waveform.bits_per_symbol(chosen["modulation"], most=2)}


def _stream(audio_centre: float) -> Any:
    return gr.io_signature(1, 1, gr.sizeof_float if audio_centre else gr.sizeof_gr_complex)


def noise_voltage(esn0_db: float, sps: float = 4, amplitude: float = 0.5) -> float:
    """The rms of the complex noise that puts modem_tx's signal at this Es/N0."""
    return amplitude * math.sqrt(sps * 10 ** (-esn0_db / 10))


class modem_tx(gr.hier_block2):  # type: ignore[misc]
    """Port "in" takes PDUs of bytes; each goes out as one tagged burst.

    A setting that is left out comes from the preset, or is the waveform's default. `amplitude` is
    the signal's rms. With `continuous`, zeros are sent while there is no packet. With an
    `audio_centre`, in Hz, the output is real. A packet that would take the queue past
    `queue_limit` bytes is reported and dropped.
    """

    def __init__(self, code: Any = None, modulation: Optional[str] = None,
                 sps: Optional[float] = None, rolloff: Optional[float] = None, *,
                 amplitude: float = 0.5, preamble: Optional[int] = None,
                 pilot_spacing: Optional[int] = None, continuous: bool = False,
                 packed: bool = True, rate: Optional[float] = None,
                 preset: Optional[str] = None, sample_rate: Optional[float] = None,
                 audio_centre: float = 0, sender: int = 0, repeats: Optional[int] = None,
                 peak: Optional[float] = None, queue_limit: Optional[int] = None) -> None:
        super().__init__("upolar_modem_tx", gr.io_signature(0, 0, 0), _stream(audio_centre))
        if not 1e-20 <= amplitude <= 1e20:
            raise ValueError(f"the amplitude must be from 1e-20 to 1e20, not {amplitude!r}")
        shared: dict[str, Any] = {"modulation": modulation, "sps": sps, "rolloff": rolloff,
                                  "pilot_spacing": pilot_spacing}
        burst: dict[str, Any] = {"rate": rate, "audio_centre": audio_centre, "sender": sender,
                                 "repeats": repeats, "peak": peak}
        self._is_burst = _is_burst(code, preset)
        if self._is_burst:
            settings = _burst_settings(preset, sample_rate, {"preamble": preamble},
                                       amplitude=amplitude, **shared, **burst)
            self.sps = settings.sps
            self._entry = self.modulator = waveform_transmitter(settings, continuous, packed)
            self.connect(self.modulator, self)
        else:
            _refuse_for_frames(**burst)
            self._connect_frames(_frame_settings(code=code, **shared), preamble or 0, continuous,
                                 packed)
            self.set_amplitude(amplitude)
        if queue_limit is not None:
            if not 1 <= queue_limit < 2**63:
                raise ValueError(f"queue_limit must be a number of bytes, not {queue_limit!r}")
            self.modulator.set_queue_limit(int(queue_limit))
        forward_messages(self, {"in": (self._entry, "in")}, {})

    def _connect_frames(self, frame: dict[str, Any], preamble: int, continuous: bool,
                        packed: bool) -> None:
        self.sps = sps = int(frame["sps"])
        if sps != frame["sps"]:
            raise ValueError(f"with a named code, the transmitter's samples per symbol must be a "
                             f"whole number, not {frame['sps']!r}")
        self._entry = self.encoder = encoder_pdu(frame["code"], packed=packed)
        self.modulator = frame_modulator(frame["code"], frame["bits"], sps, preamble,
                                         frame["pilot_spacing"], continuous)
        # An interpolating filter would move "tx_eob" off the burst's last sample.
        self.shaper = filters.fir_filter_ccf(1, _load_blocks()._frame_pulse(sps, frame["rolloff"]))
        self.msg_connect(self.encoder, "out", self.modulator, "in")
        self.connect(self.modulator, self.shaper, self)

    def set_amplitude(self, amplitude: float) -> None:
        """From the next packet on, as with the two below."""
        self.modulator.set_amplitude(amplitude)

    def set_modulation(self, modulation: str) -> None:
        if not self._is_burst:
            raise ValueError(f'set_modulation({modulation!r}) needs the code "auto", or a preset')
        self.modulator.set_bits_per_symbol(waveform.bits_per_symbol(modulation))

    def set_rate(self, rate: float) -> None:
        if not self._is_burst:
            raise ValueError(f'set_rate({rate!r}) needs the code "auto", or a preset')
        self.modulator.set_rate(rate)

    def send(self, data: bytes, metadata: Optional[dict[str, Any]] = None) -> None:
        """Queues a packet, before the flowgraph starts or while it runs."""
        post(self._entry, "in", pdu_of(data, metadata))

    def finish(self) -> None:
        """Ends the output stream once all queued packets are sent, so that a flowgraph can end."""
        post_done(self._entry)

    def counters(self) -> dict[str, int]:
        """"packets" (sent in full), "packets_queued" and "packets_dropped" (bad or too many)."""
        return {**self.modulator.counters(),
                "packets_dropped": self._entry.counters()["packets_dropped"]}


class modem_rx(gr.hier_block2):  # type: ignore[misc]
    """Gives good packets on port "out", failed ones on "fail" and their symbols on "frames".

    `max_offset` is the largest carrier offset, as a fraction of the symbol rate. The burst
    waveform's header tells the modulation, `rate` and pilots, so those are not needed. Both take
    `packed`, `threads` and `work_budget`. With a named code, further keywords and the ports
    "command" and "model" are those of decoder_pdu.
    """

    def __init__(self, code: Any = None, modulation: Optional[str] = None,
                 sps: Optional[float] = None, rolloff: Optional[float] = None, *,
                 channel: Any = "auto", list_size: Optional[int] = None,
                 max_offset: Optional[float] = None, preamble: Optional[int] = None,
                 pilot_spacing: Optional[int] = None, rate: Optional[float] = None,
                 preset: Optional[str] = None, sample_rate: Optional[float] = None,
                 audio_centre: float = 0, **decoder_options: Any) -> None:
        super().__init__("upolar_modem_rx", _stream(audio_centre), gr.io_signature(0, 0, 0))
        shared: dict[str, Any] = {"modulation": modulation, "sps": sps, "rolloff": rolloff,
                                  "pilot_spacing": pilot_spacing, "max_offset": max_offset,
                                  "list_size": list_size}
        self._is_burst = _is_burst(code, preset)
        if self._is_burst:
            own = {name: decoder_options.pop(name) for name in ("packed", "threads", "work_budget")
                   if name in decoder_options}
            self.set_channel(channel)
            self.decoder = self.demodulator = waveform_receiver(_burst_settings(
                preset, sample_rate, {"preamble": preamble, **decoder_options}, rate=rate,
                audio_centre=audio_centre, **shared), **own)
        else:
            _refuse_for_frames(rate=rate, audio_centre=audio_centre)
            frame = _frame_settings(code=code, **shared)
            if sample_rate and max_offset is None:
                frame["max_offset"] = min(default_max_offset(sample_rate / frame["sps"]),
                                          _FRAME_MAX_OFFSET)
            self.demodulator = frame_demodulator(
                frame["code"], frame["bits"], frame["max_offset"], preamble or 0,
                frame["pilot_spacing"], frame["sps"], frame["rolloff"])
            self.decoder = decoder_pdu(frame["code"], channel, frame["list_size"], fragments=True,
                                       **decoder_options)
            self.msg_connect(self.demodulator, "out", self.decoder, "in")
        self.connect(self, self.demodulator)
        forward_messages(self, {"command": (self.decoder, "command")}, {
            **{port: (self.decoder, port) for port in ("out", "fail", "model", "stats")},
            "frames": (self.demodulator, "frames" if self._is_burst else "out")})

    def set_channel(self, channel: Any) -> None:
        if not self._is_burst:
            self.decoder.set_channel(channel)
        elif not _is_auto(channel):
            raise ValueError(f"the channel {channel!r} needs a named code; this waveform always "
                             "learns its channel")

    def set_list_size(self, list_size: int) -> None:
        self.decoder.set_list_size(list_size)

    def counters(self) -> dict[str, int]:
        """The decoder's, among them "frames", "packets" (good ones) and "packets_lost"."""
        return dict(self.decoder.counters())

    def senders(self) -> dict[int, dict[str, int]]:
        """The packet counts of each sender heard. The frame waveform has only sender 0."""
        if self._is_burst:
            return dict(self.decoder.senders())
        return {0: {name: count for name, count in self.counters().items()
                    if name.startswith("packets") and name != "packets_dropped"}}
