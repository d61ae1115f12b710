# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem: PDUs to complex baseband and back."""

import math
import numbers
from typing import Any, Optional

import pmt
from gnuradio import filter as filters
from gnuradio import gr

from . import decoder_pdu, encoder_pdu, frame_demodulator, frame_modulator

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
PULSE_SYMBOLS = 12  # a frame's guard is long enough to flush two such filters


def _bits_per_symbol(modulation: str) -> int:
    bits = BITS_PER_SYMBOL.get(str(modulation).strip().lower())
    if bits is None:
        raise ValueError(f"the modulation must be 'bpsk' or 'qpsk', not {modulation!r}")
    return bits


def _check_pulse(sps: int, rolloff: float) -> None:
    if not isinstance(sps, numbers.Real) or not 2 <= sps <= 64 or sps != int(sps):
        raise ValueError(f"samples per symbol must be a whole number from 2 to 64, not {sps!r}")
    if not 0.2 <= rolloff <= 0.5:
        raise ValueError(f"the roll-off must be from 0.2 to 0.5, not {rolloff!r}")


def _pulse(gain: float, sps: int, rolloff: float) -> Any:
    return filters.firdes.root_raised_cosine(gain, sps, 1, rolloff, PULSE_SYMBOLS * sps + 1)


def noise_voltage(esn0_db: float, sps: int = 4, amplitude: float = 0.5) -> float:
    """The rms of the complex noise that puts modem_tx's signal at this Es/N0."""
    return amplitude * math.sqrt(sps * 10 ** (-esn0_db / 10))


class modem_tx(gr.hier_block2):  # type: ignore[misc]
    """Port "in" takes PDUs of up to 65536 bytes; each goes out as one tagged burst.

    `amplitude` is the signal's rms. `preamble` is in symbols, and 0 means 256 for BPSK and 128 for
    QPSK. With `continuous`, zeros are sent while there is no packet.
    """

    def __init__(self, code: Any = "n4096-r42", modulation: str = "bpsk", sps: int = 4,
                 rolloff: float = 0.35, *, amplitude: float = 0.5, preamble: int = 0,
                 pilot_spacing: int = 32, continuous: bool = False, packed: bool = True) -> None:
        super().__init__("upolar_modem_tx", gr.io_signature(0, 0, 0),
                         gr.io_signature(1, 1, gr.sizeof_gr_complex))
        _check_pulse(sps, rolloff)
        if not 1e-20 <= amplitude <= 1e20:
            raise ValueError(f"the amplitude must be from 1e-20 to 1e20, not {amplitude!r}")
        sps = int(sps)
        self.encoder = encoder_pdu(code, packed=packed)
        self.modulator = frame_modulator(code, _bits_per_symbol(modulation), sps, preamble,
                                         pilot_spacing, continuous)
        # An interpolating filter would move "tx_eob" off the burst's last sample.
        self.shaper = filters.fir_filter_ccf(1, _pulse(amplitude * sps, sps, rolloff))
        self.message_port_register_hier_in("in")
        self.msg_connect(self, "in", self.encoder, "in")
        self.msg_connect(self.encoder, "out", self.modulator, "in")
        self.connect(self.modulator, self.shaper, self)

    def send(self, data: bytes, metadata: Optional[dict[str, Any]] = None) -> None:
        """Queues a packet, before the flowgraph starts or while it runs."""
        items = memoryview(data).tobytes()
        pdu = pmt.cons(pmt.to_pmt(metadata or {}), pmt.init_u8vector(len(items), list(items)))
        self.encoder.to_basic_block()._post(pmt.intern("in"), pdu)

    def finish(self) -> None:
        """Ends the output stream once all queued packets are sent, so that a flowgraph can end."""
        done = pmt.cons(pmt.intern("done"), pmt.from_long(1))
        self.encoder.to_basic_block()._post(pmt.intern("system"), done)

    def counters(self) -> dict[str, int]:
        """"packets" (sent in full), "packets_queued" and "packets_dropped" (bad input)."""
        return {**self.modulator.counters(),
                "packets_dropped": self.encoder.counters()["packets_dropped"]}


class modem_rx(gr.hier_block2):  # type: ignore[misc]
    """Gives good packets on port "out", failed ones on "fail" and soft symbols on "frames".

    `max_offset` is the largest carrier offset, as a fraction of the symbol rate. Further keywords,
    and the ports "command" and "model", are those of decoder_pdu.
    """

    def __init__(self, code: Any = "n4096-r42", modulation: str = "bpsk", sps: int = 4,
                 rolloff: float = 0.35, *, channel: Any = "auto", list_size: int = 8,
                 max_offset: float = 0.05, preamble: int = 0, pilot_spacing: int = 32,
                 **decoder_options: Any) -> None:
        super().__init__("upolar_modem_rx", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        _check_pulse(sps, rolloff)
        sps = int(sps)
        up = 1 + sps % 2
        self.matched_filter = filters.rational_resampler_ccf(up, up * sps // 2,
                                                             _pulse(up, up * sps, rolloff))
        self.demodulator = frame_demodulator(code, _bits_per_symbol(modulation), max_offset,
                                             preamble, pilot_spacing)
        self.decoder = decoder_pdu(code, channel, list_size, fragments=True, **decoder_options)
        self.connect(self, self.matched_filter, self.demodulator)
        self.msg_connect(self.demodulator, "out", self.decoder, "in")
        self.message_port_register_hier_in("command")
        self.msg_connect(self, "command", self.decoder, "command")
        for port in ("out", "fail", "model"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self.decoder, port, self, port)
        self.message_port_register_hier_out("frames")
        self.msg_connect(self.demodulator, "out", self, "frames")

    def set_channel(self, channel: Any) -> None:
        self.decoder.set_channel(channel)

    def set_list_size(self, list_size: int) -> None:
        self.decoder.set_list_size(list_size)

    def counters(self) -> dict[str, int]:
        """The decoder's, among them "frames", "packets" (good ones) and "packets_lost"."""
        return dict(self.decoder.counters())
