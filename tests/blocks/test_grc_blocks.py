# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the coding blocks with each of their options, and their examples."""

import re
import runpy
import sys

from flowgraphs import CLEAN, make_code, random_bytes, running, until
from gnuradio import upolar
from grc_files import AWKWARD, CODING_BLOCKS, DEFINITIONS, Flowgraph, record_calls

PAYLOAD = [1, 0, 0, 1, 1, 1, 0, 1] * 26
CHANGED = {"adaptive": False, "precise": True, "threads": 2, "work_budget": 4.5}


def add_link(graph, form, shared, decoding, through="awgn:sigma=0.3"):
    """From PAYLOAD to a vector sink, whose name is returned. `shared` is for both ends."""
    start = [graph.add("blocks_vector_source_x", type="byte", vector=PAYLOAD, repeat=False)]
    channel = graph.add("upolar_channel_bf", channel=through, seed=1)
    sink = graph.add("blocks_vector_sink_x", type="byte")
    decoding, key = {**shared, **decoding}, shared.get("length_tag", "packet_len")
    if form in ("tagged_", "pdu"):
        start.append(graph.add("blocks_stream_to_tagged_stream", type="byte",
                               packet_len=len(PAYLOAD), len_tag_key=key))
    if form == "pdu":
        for kind, block, parameters, before, after in [
                ("byte", "upolar_encoder_pdu", shared, start, channel),
                ("float", "upolar_decoder_pdu", decoding, [channel], sink)]:
            first = graph.add("pdu_tagged_stream_to_pdu", type=kind, tag=key)
            coder = graph.add(block, **parameters)
            last = graph.add("pdu_pdu_to_tagged_stream", type="byte", tag=key)
            graph.connect(*before, first)
            graph.connections += [[first, "pdus", coder, "in"], [coder, "out", last, "pdus"]]
            graph.connect(last, after)
        return sink
    if form == "fec":
        pick = "[1]" * (shared["ndim"] == 2)
        threading = "ordinary" if shared["ndim"] else "none"
        encoders = graph.add("variable_upolar_fec_encoder", **shared) + pick
        decoders = graph.add("variable_upolar_fec_decoder", **decoding) + pick
        encoder = graph.add("fec_extended_encoder", encoder_list=encoders, threadtype=threading)
        decoder = graph.add("fec_extended_decoder", decoder_list=decoders, threadtype=threading)
    else:
        encoder = graph.add(f"upolar_encoder_{form}bb", **shared)
        decoder = graph.add(f"upolar_decoder_{form}fb", **decoding)
    graph.connect(*start, encoder, channel, decoder, sink)
    return sink


def expect_payload(top, sinks):
    with running(top):
        until(lambda: all(len(getattr(top, sink).data()) >= len(PAYLOAD) for sink in sinks))
    assert all(getattr(top, sink).data()[:len(PAYLOAD)] == PAYLOAD for sink in sinks)


def test_every_option_compiles_reaches_its_block_and_runs(tmp_path, execute, monkeypatch):
    code_file, channel_file = str(tmp_path / AWKWARD), str(tmp_path / ("channel " + AWKWARD))
    make_code(9, 104).save(code_file)
    upolar.Channel(CLEAN).save(channel_file)
    cases = [("", "decoder_fb", "exact", {"packed": False}),
             ("tagged_", "decoder_tagged_fb", "multistage",
              {"packed": False, "length_tag": AWKWARD}),
             ("pdu", "decoder_pdu", "blind", {"packed": False, "fragments": True}),
             ("fec", "fec_decoder", "exact", {})]
    graph, code = Flowgraph("options"), {"code": "file", "code_file": code_file}
    sinks = [add_link(graph, "fec", {**code, "ndim": 1, "dim1": 2}, {"channel": "llr"})]
    for form, _, method, own in cases:
        shared = {**code, "ndim": 2, "dim1": 3, "dim2": 2, "mtu": 99} if form == "fec" else code
        decoding = {**CHANGED, "method": method, "channel": channel_file, "list_size": 3}
        sinks.append(add_link(graph, form, {**shared, **own}, decoding, channel_file))
    for end in ("encoder", "decoder"):
        graph.add(f"variable_upolar_fec_{end}", code="auto", rate=0.75)
    syncing = {"sync": True, "sync_tag": AWKWARD}
    graph.connect(graph.add("blocks_vector_source_x", type="float", repeat=False),
                  graph.add("upolar_decoder_fb", **syncing),
                  graph.add("blocks_null_sink", type="byte"))
    assert not graph.untried(CODING_BLOCKS - {"upolar_encoder_bc", "upolar_decoder_cb"})
    execute("grcc", graph.save(tmp_path))

    calls = {name: record_calls(monkeypatch, name)
             for _, decoder, _, _ in cases
             for name in (decoder, decoder.replace("decoder", "encoder").replace("fb", "bb"))}
    top = runpy.run_path(str(tmp_path / "options.py"))["options"]()
    for _, decoder, method, own in cases:
        unused = {"sync": False, "sync_tag": ""} if decoder == "decoder_fb" else {}
        options = {**CHANGED, "method": method, **own, **unused}
        assert (code_file, channel_file, 3, options) in calls[decoder]
        encoder = decoder.replace("decoder", "encoder").replace("fb", "bb")
        assert (code_file, own or {"mtu": 99}) in calls[encoder]
    assert len(calls["fec_encoder"]) == len(calls["fec_decoder"]) == 2 + 3 * 2 + 1
    for name in ("fec_encoder", "fec_decoder"):
        assert [call[-1]["rate"] for call in calls[name] if call[0] == "auto"] == [0.75]
    assert any(syncing.items() <= call[-1].items() for call in calls["decoder_fb"])
    expect_payload(top, sinks)


def test_default_blocks_work_and_follow_their_variables(tmp_path, execute):
    graph = Flowgraph("defaults")
    graph.add("variable", "model", value="'auto'")
    graph.add("variable", "truth", value="'burst'")
    graph.add("variable", "paths", value=8)
    graph.connect(graph.add("blocks_vector_source_x", type="byte", vector=PAYLOAD, repeat=False),
                  graph.add("upolar_encoder_bb"),
                  graph.add("upolar_channel_bf", "air", channel="truth"),
                  graph.add("upolar_decoder_fb", "decoder", channel="model", list_size="paths"),
                  graph.add("blocks_vector_sink_x", "sink", type="byte"))
    sinks = ["sink", add_link(graph, "tagged_", {}, {}), add_link(graph, "pdu", {}, {})]
    execute("grcc", graph.save(tmp_path))
    top = runpy.run_path(str(tmp_path / "defaults.py"))["defaults"]()
    top.set_model(CLEAN)
    top.set_truth(CLEAN)
    top.set_paths(4)
    assert (top.air.channel(), top.decoder.channel(), top.decoder.list_size()) == (CLEAN, CLEAN, 4)
    expect_payload(top, sinks)


def test_bad_parameters_do_not_compile(tmp_path, execute):
    graph = Flowgraph("bad")
    wrong = [{"list_size": 0}, {"list_size": 4097}, {"threads": 0}, {"work_budget": 0.5},
             {"channel": ""}, {"channel": "awgn:sigma=-1"}, {"code": "file"}]
    for options in wrong:
        add_link(graph, "", {}, options)
    add_link(graph, "", {}, {}, through="auto")
    assert len(graph.red_blocks(tmp_path, execute)) == len(wrong) + 1


def test_the_drop_downs_offer_the_ready_made_codes_and_decoders_default_to_auto():
    coders = [block for block in DEFINITIONS.values() if "code" in block]
    assert len(coders) >= 12
    for block in coders:
        codes = [code for code in block["code"]["options"] if code != "auto"]
        assert set(codes) == {*upolar.ready_made_codes(), "file"}
        assert codes[0] == "file" and codes[1].startswith("universal-")
        assert "channel" not in block or block["channel"]["default"] == "auto"


def test_each_family_and_length_in_the_drop_down_compiles_and_runs(tmp_path, execute):
    graph = Flowgraph("codes")
    codes = {code.rpartition("-")[0]: code for code in upolar.ready_made_codes()}
    sinks = [add_link(graph, "", {"code": code}, {}) for code in codes.values()]
    execute("grcc", graph.save(tmp_path))
    expect_payload(runpy.run_path(str(tmp_path / "codes.py"))["codes"](), sinks)


def test_the_ber_curve_generator_takes_the_definitions(tmp_path, execute):
    graph, shape = Flowgraph("curve"), {"code": "n1024-r50", "ndim": 2, "dim1": 2, "dim2": 2}
    curve = graph.add("fec_bercurve_generator", esno="[-6, 3]",
                      encoder_list=graph.add("variable_upolar_fec_encoder", **shape),
                      decoder_list=graph.add("variable_upolar_fec_decoder", **shape))
    heads = [graph.add("blocks_head", type="byte", num_items=2000) for _ in range(4)]
    sinks = [graph.add("blocks_vector_sink_x", type="byte") for _ in heads]
    for port, (head, sink) in enumerate(zip(heads, sinks)):
        graph.connections.append([curve, str(port), head, "0"])
        graph.connect(head, sink)
    execute("grcc", graph.save(tmp_path))
    top = runpy.run_path(str(tmp_path / "curve.py"))["curve"]()
    with running(top):
        until(lambda: all(len(getattr(top, sink).data()) == 2000 for sink in sinks))
    decoded_low, sent_low, decoded_high, sent_high = (getattr(top, sink).data() for sink in sinks)
    assert decoded_high == sent_high and decoded_low != sent_low


def test_the_file_example_returns_the_file(source_dir, tmp_path, execute):
    # As scripts/demo runs it, so that it has to find the blocks' definitions.
    script = ["env", "-u", "GRC_BLOCKS_PATH", sys.executable,
              source_dir / "apps/examples/send_file.py"]
    data = random_bytes(100_003)
    (tmp_path / AWKWARD).write_bytes(data)
    report = execute(*script, AWKWARD, "back")
    assert (tmp_path / "back").read_bytes() == data
    assert 10 < float(re.search(r"raw error rate +([\d.]+)%", report)[1]) < 12.5
    assert re.search(r"frames lost +0 of [1-9]", report) and "Mbit/s" in report

    (tmp_path / "short").write_bytes(data[:100])
    report = execute(*script, "short", "lost", "--channel", "bsc:p=0.4", "--assume", "bsc",
                     status=1)
    assert "1 of 1" in report and not (tmp_path / "lost").exists()
    (tmp_path / "empty").touch()
    execute(*script, "empty", "back")
    assert (tmp_path / "back").read_bytes() == b""
    assert execute(*script, "absent", status=1).startswith("send_file.py: cannot read 'absent'")


def test_the_swap_example_decodes_with_both_codes(source_dir, execute):
    execute("grcc", source_dir / "apps/examples/fec_api_swap.grc")
    report = execute(sys.executable, "fec_api_swap.py", "--channel", "awgn:sigma=0.3")
    assert len(re.findall(r": 0 of 5\d{5} bits wrong", report)) == 2
    report = execute(sys.executable, "fec_api_swap.py")
    assert "convolutional: 0 " not in report and "universal polar: 0 " in report


def test_the_papers_code_holds_on_bursts_where_arikans_fails(source_dir, execute):
    execute("grcc", source_dir / "apps/examples/paper_claim.grc")
    for channel, arikan in (("awgn", 0), ("burst", 4)):
        report = execute(sys.executable, "paper_claim.py", "--frames", "4", "--channel", channel)
        assert "paper: 0 of 4" in report and f"Arikan: {arikan} of 4" in report
