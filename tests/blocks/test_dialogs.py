# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user of GNU Radio Companion meets first: defaults, red blocks, and warnings."""

import runpy

import numpy as np
import pytest
from flowgraphs import CLEAN, make_code, pdu, random_bytes, run, run_pdus, source, tag, transmit
from flowgraphs import wait_for
from gnuradio import fec, upolar
from gnuradio.upolar import dialogs
from grc_files import DEFINITIONS, Flowgraph

DECODERS = [kind for kind, fields in DEFINITIONS.items() if {"work_budget", "channel"} <= {*fields}]


def test_newly_dragged_stream_blocks_carry_a_file(tmp_path, execute, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, graph = random_bytes(200_000), Flowgraph("dragged")
    (tmp_path / "sent").write_bytes(data)
    graph.connect(graph.add("blocks_file_source", file="sent", type="byte", repeat=False),
                  *map(graph.add, ("upolar_encoder_bb", "upolar_channel_bf", "upolar_decoder_fb")),
                  graph.add("blocks_vector_sink_x", "sink", type="byte"))
    execute("grcc", graph.save(tmp_path))
    top = runpy.run_path(str(tmp_path / "dragged.py"))["dragged"]()
    top.start()
    wait_for(top)
    assert bytes(top.sink.data()[:len(data)]) == data
    assert not any(top.sink.data()[len(data):]) and "warn" not in "".join(capfd.readouterr())


def test_what_cannot_work_is_red_and_nothing_else(tmp_path, execute):
    (tmp_path / "broken.json").write_text("{")
    spread, plain = {"code": "n4096-r42"}, {"code": "file", "code_file": tmp_path / "plain.json"}
    make_code(8, 100).save(plain["code_file"])
    wrong = [{"channel": "brust"}, {"channel": "awgn:sigma=-1"}, {"channel": "broken.json"},
             {"channel": ""}, {"code": "file", "code_file": "n4096-r43"},
             {**spread, "method": "exact"}, {**spread, "method": "exact", "channel": "burst"},
             {**plain, "method": "parity"}, {"list_size": 4097}, {"threads": 0},
             {"code": "n65536-r50", "list_size": 4096, "threads": 64}]
    right = [{}, {"channel": "llr"}, {"channel": "isi:taps=0.8/0.6,sigma=1"},
             {"channel": "later/model.json"}, {"code": "file", "code_file": "later.json"},
             {"code": "file", "code_file": "n256-r50"}, {**plain, "method": "exact"},
             {**spread, "method": "exact", "channel": "awgn"}, {**spread, "list_size": 4096}]
    graph = Flowgraph("red")
    red = {graph.add(kind, **{**spread, **fields}) for kind in DECODERS for fields in wrong}
    for kind in DECODERS:
        for fields in right:
            graph.add(kind, **{**spread, **fields})
    for kind in ("upolar_channel_bf", "upolar_state_estimator_ff"):
        red |= {graph.add(kind, channel=channel) for channel in ("brust", "llr")}
        for channel in DEFINITIONS[kind]["channel"]["options"]:
            graph.add(kind, channel=channel)
    red.add(graph.add("upolar_channel_bf", channel="auto"))
    shown = graph.red_blocks(tmp_path, execute)
    assert [block for block in graph.blocks
            if (block["name"] in red) != (block["name"] in shown)] == []


def test_every_channel_field_is_a_drop_down_that_takes_any_text():
    for fields in DEFINITIONS.values():
        if "channel" in fields:
            assert fields["channel"]["dtype"] == "string" and "fade" in fields["channel"]["options"]


@pytest.mark.parametrize("python, cpp", [
    ("True", "true"), ("paths", "paths"), ("2 * 4", "2 * 4"), ("'burst'", '"burst"'),
    (repr('it\'s "é" \\'), r'''"it's \042\303\251\042 \134"''')])
def test_parameters_become_cpp(python, cpp):
    assert dialogs.cpp(python) == cpp


BIT_TAKERS = {
    "stream": lambda code, items: run(source(items), upolar.encoder_bb(code)),
    "tagged": lambda code, items: run(source(items, [tag(0, "packet_len", len(items))]),
                                      upolar.encoder_tagged_bb(code, packed=False)),
    "pdu": lambda code, items: run_pdus(upolar.encoder_pdu(code, packed=False), [pdu(items)]),
    "fec": lambda code, items: run(source(items), fec.encoder(upolar.fec_encoder(code), 1, 1)),
    "channel": lambda _, items: run(source(items), upolar.channel_bf(CLEAN),
                                    upolar.decoder_fb(make_code(3, 8, 0), CLEAN))}


@pytest.mark.parametrize("form", BIT_TAKERS)
def test_whole_bytes_in_place_of_bits_are_warned_of(form, capfd):
    items = np.ones(8000, np.uint8)
    BIT_TAKERS[form](make_code(8, 100), items)
    assert "pack" not in "".join(capfd.readouterr())
    items[5000:] = 2
    BIT_TAKERS[form](make_code(8, 100), items)
    assert 0 < "".join(capfd.readouterr()).count("bytes above 1") < 7


@pytest.mark.parametrize("make", [upolar.decoder_fb,
                                  lambda *args: fec.decoder(upolar.fec_decoder(*args), 4, 1)])
def test_failed_frames_that_are_handed_on_are_warned_of(make, capfd):
    code = make_code(8, 100)
    samples = transmit(code, 300)[1]
    run(source(samples), make(code, CLEAN))
    assert "failed" not in "".join(capfd.readouterr())
    samples[100:] = transmit(code, 200, sigma=9)[1]
    run(source(samples), make(code, CLEAN))
    assert 0 < "".join(capfd.readouterr()).count("failed to decode") < 7
