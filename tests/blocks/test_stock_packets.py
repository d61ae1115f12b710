# SPDX-License-Identifier: GPL-3.0-or-later
"""The FEC definitions in GNU Radio's own packet_tx and packet_rx, as grcc compiles them."""

import pathlib
import runpy
import subprocess

import numpy as np
import pmt
import pytest
from flowgraphs import TIMEOUT, listen, pdu, post, random_bytes, running, until
from gnuradio import blocks, digital, fec, gr, upolar
from gnuradio.filter import firdes

EXAMPLES = pathlib.Path(gr.prefix()) / "share/gnuradio/examples/digital/packet"
SPS, EXCESS, FILTERS = 2, 0.22, 32


@pytest.fixture(scope="module")
def stock(environment, tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("stock"), ("packet_tx", "packet_rx")
    subprocess.run(["grcc", "-o", folder, *(EXAMPLES / f"{name}.grc" for name in names)],
                   env={**environment, "GRC_HIER_PATH": str(folder)}, check=True, timeout=TIMEOUT)
    return [runpy.run_path(str(next(folder.rglob(f"{name}.py"))))[name] for name in names]


def constellation(points, labels):
    made = digital.constellation_calcdist(points, labels, len(points), 1).base()
    made.gen_soft_dec_lut(8)
    return made


def ends(stock, psk, rate):
    """With the settings of packet_loopback_hier.grc, but for the payload's definitions."""
    header, payload = constellation(*digital.psk_2()), constellation(*psk())
    layout = digital.header_format_counter(digital.packet_utils.default_access_code, 3,
                                           payload.bits_per_symbol())
    shared = {"hdr_const": header, "hdr_format": layout, "pld_const": payload, "sps": SPS}
    return (stock[0](hdr_enc=fec.repetition_encoder_make(8000, 3),
                     pld_enc=upolar.fec_encoder("auto", rate=rate), **shared,
                     psf_taps=firdes.root_raised_cosine(FILTERS, FILTERS, 1, EXCESS,
                                                        5 * SPS * FILTERS)),
            stock[1](hdr_dec=fec.repetition_decoder.make(layout.header_nbits(), 3, 0.5),
                     pld_dec=upolar.fec_decoder("auto", rate=rate), eb=EXCESS, **shared,
                     psf_taps=firdes.root_raised_cosine(FILTERS, FILTERS * SPS, 1, EXCESS,
                                                        11 * SPS * FILTERS)))


def cross(transmitter, receiver, sizes):
    sent, top = [random_bytes(size, size) for size in sizes], gr.top_block()
    top.connect(transmitter, receiver)
    for block, ports in ((transmitter, (1, 2)), (receiver, range(5))):
        for port in ports:
            top.connect((block, port), blocks.null_sink(gr.sizeof_gr_complex))
    heard = listen(top, receiver, "pkt out")

    def received():
        return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in heard()]
    with running(top):
        # The loops settle on the first, and the last push the others through the buffers.
        for data in (bytes(100), *sent, *[bytes(200)] * 8):
            post(transmitter.digital_crc32_async_bb_1, "in", pdu(np.frombuffer(data, np.uint8)))
        until(lambda: bytes(200) in received())
    assert [data for data in received() if data in sent] == sent


@pytest.mark.parametrize("psk, rate", [(digital.psk_2, 1 / 2), (digital.psk_4, 1 / 2),
                                       (digital.psk_4, 3 / 4)])
def test_packets_of_any_size_come_back(stock, psk, rate):
    cross(*ends(stock, psk, rate), (1, 13, 20, 50, 77, 100, 151, 200, 227))


def test_larger_buffers_carry_1500_bytes(stock):
    """As docs/packets.md gives them."""
    transmitter, receiver = ends(stock, digital.psk_2, 1 / 2)
    for end in (transmitter, receiver):
        for block in vars(end).values():
            if hasattr(block, "set_min_output_buffer"):
                block.set_min_output_buffer(1 << 17)
    transmitter.digital_chunks_to_symbols_xx_0_0.set_min_output_buffer(0, 1 << 17)
    cross(transmitter, receiver, (1496, 13, 700))  # 1500 with the stock CRC
