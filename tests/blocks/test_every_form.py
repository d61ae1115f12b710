# SPDX-License-Identifier: GPL-3.0-or-later
"""Extreme sizes and bad codes, in each form that the coder takes."""

import json
import sys

import numpy as np
import pmt
import pytest
from air import receive, transmit
from flowgraphs import (CLEAN, listen, make_code, modulate, pdu, post, random_bits, random_bytes,
                        run, run_pdus, running, source, tag, tagged, unpack_pdu, until)
from gnuradio import blocks, fec, gr, upolar
from numpy.testing import assert_array_equal

CODERS = ["encoder_bb", "decoder_fb", "encoder_pdu", "decoder_pdu", "encoder_tagged_bb",
          "decoder_tagged_fb", "fec_encoder", "fec_decoder", "modem_tx", "modem_rx"]


def stock_mapper():
    return blocks.char_to_float(1, 0.5), blocks.add_const_ff(-1)


def cross_tagged(code, data):
    items = source(np.frombuffer(data, np.uint8), [tag(0, "packet_len", len(data))])
    return bytes(run(items, upolar.encoder_tagged_bb(code), *stock_mapper(),
                     upolar.decoder_tagged_fb(code, CLEAN, 1), blocks.copy(1)).data())


def cross_pdu(code, data):
    [[(_, bits)]] = run_pdus(upolar.encoder_pdu(code), [pdu(data)])
    [[(_, items)]] = run_pdus(upolar.decoder_pdu(code, CLEAN, 1), [pdu(modulate(bits))])
    return items.tobytes()


def cross_fec(code, data):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    sink = run(source(np.append(bits, np.zeros(-len(bits) % code.k, np.uint8))),
               fec.extended_encoder(upolar.fec_encoder(code), None, "11"), *stock_mapper(),
               fec.extended_decoder(upolar.fec_decoder(code, CLEAN, 1), None))
    return np.packbits(sink.data()[:len(bits)]).tobytes()


def cross_modem(code, data):
    shape = dict(modulation="qpsk", sps=2)
    [packet] = receive(transmit([data], code, **shape), code, channel=CLEAN, list_size=1,
                       max_offset=0, **shape).packets
    return packet


@pytest.mark.parametrize("cross", [cross_tagged, cross_pdu, cross_fec, cross_modem])
@pytest.mark.parametrize("depth, k, size", [(6, 13, 14), (11, 1001, 1002), (20, 300001, 30000)])
def test_odd_payloads_and_the_longest_frames_cross_with_default_buffers(cross, depth, k, size):
    data = random_bytes(size)
    assert cross(make_code(depth, k, 32), data) == data


@pytest.mark.parametrize("cross", [cross_tagged, cross_pdu, cross_fec, cross_modem])
@pytest.mark.parametrize("name", ["nr-uci:k=16,n=101", "nr-uci:k=361,n=1201", "nr-bch"])
def test_5g_codes_cross(cross, name):
    data = random_bytes(361)
    assert cross(upolar.Code(name), data) == data


@pytest.mark.parametrize("form", CODERS)
@pytest.mark.parametrize("fields, named", [
    (dict(stages="slow:0,7,1"), "7"), (dict(k=0, roles=["16f"]), "not 0"), (dict(k=17), "17"),
    (dict(crc=32), "32")], ids=["odd M0", "k=0", "k>n", "long CRC"])
def test_impossible_codes_are_refused_at_construction(tmp_path, form, fields, named):
    path = tmp_path / "code.json"
    path.write_text(json.dumps({**json.loads(make_code(4, 5, 0).to_json()), **fields}))
    with pytest.raises(ValueError) as caught:
        getattr(upolar, form)(path)
    assert named in str(caught.value).replace(str(path), "")


def test_tags_stay_with_ten_thousand_packets():
    code, count, size = make_code(7, 101), 10000, 3
    tags = [tag(size * i, key, value) for i in range(count)
            for key, value in (("packet_len", size), ("id", i))]
    sink = run(source(random_bits(size * count), tags), upolar.encoder_tagged_bb(code),
               *stock_mapper(), upolar.decoder_tagged_fb(code, CLEAN))
    assert tagged(sink, "id") == [(size * i, i) for i in range(count)]


def test_pdus_queued_at_stop_are_still_encoded():
    top, encoder = gr.top_block(), upolar.encoder_pdu(make_code(8, 100))
    listen(top, encoder, "out")
    message = pdu(b"queued")
    with running(top):
        for _ in range(500):
            post(encoder, "in", message)
    assert encoder.counters()["packets"] == 500


@pytest.mark.parametrize("packed", [False, True])
def test_a_frame_beyond_the_asynchronous_mtu_is_refused_and_one_within_it_decodes(packed, capfd):
    code = make_code(14, 13000)
    bits = random_bits(code.k)
    frame = pdu(modulate(upolar.Encoder(code).encode(bits)))
    top, wrapper = gr.top_block(), fec.async_decoder(upolar.fec_decoder(code, CLEAN), packed)
    heard = listen(top, wrapper, "out")
    post(wrapper, "in", frame)
    with running(top):
        until(lambda: wrapper.nmsgs(pmt.intern("in")) == 0)
    assert heard() == [] and "larger than max" in "".join(capfd.readouterr())

    wrapper = fec.async_decoder(upolar.fec_decoder(code, CLEAN), packed, False, code.k // 8 + 1)
    top = gr.top_block()
    heard = listen(top, wrapper, "out")
    post(wrapper, "in", frame)
    with running(top):
        until(heard)
    assert_array_equal(unpack_pdu(heard()[0])[1], np.packbits(bits) if packed else bits)


@pytest.mark.parametrize("erased", [0, 0.4])
def test_erasures_cost_what_the_closed_form_says(erased):
    """Phase 5 of fast:3 is plus, minus, plus, and an erased bit is guessed wrong half the time."""
    chance = (2 * erased ** 2 - erased ** 4) ** 2 / 2
    code = upolar.Code.from_frozen("fast:3", [0, 1, 2, 3, 4], crc=0)
    bits, channel = random_bits((20000, 3)), f"bec:e={erased}"
    sink = run(source(bits), upolar.encoder_bb(code), upolar.channel_bf(channel, 1),
               upolar.decoder_fb(code, channel, 1, precise=True))
    wrong = np.sum(np.reshape(sink.data(), bits.shape)[:, 0] != bits[:, 0])
    assert abs(wrong - chance * len(bits)) <= 4 * np.sqrt(chance * len(bits))


def test_blocks_run_on_plain_c_when_this_module_is_imported_first(execute):
    script = """
from gnuradio import upolar
chain = (upolar.encoder_bb("n256-r50", packed=True), upolar.channel_bf("bsc:p=0", 0),
         upolar.decoder_fb("n256-r50", "bsc", packed=True))
from gnuradio import blocks, gr
top, sink = gr.top_block(), blocks.vector_sink_b()
top.connect(blocks.vector_source_b(list(b"first")), *chain, sink)
top.run()
print(upolar.kernels_name(), bytes(sink.data()[:5]))
"""
    assert "generic b'first'" in execute("env", "UPOLAR_KERNELS=generic", sys.executable, "-c",
                                         script)
