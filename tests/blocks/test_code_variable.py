# SPDX-License-Identifier: GPL-3.0-or-later
"""The Code variable, and the Error Counter beside it, through grcc."""

import runpy

import pytest
from flowgraphs import make_code, wait_for
from gnuradio import upolar
from gnuradio.upolar import choice
from grc_files import AWKWARD, Flowgraph


def test_both_ends_and_the_counter_follow_the_variable(tmp_path, execute):
    make_code(8, 104).save(path := str(tmp_path / AWKWARD))
    chosen = {"universal-4096-r33": {}, "awgn-256-r10": dict(purpose="awgn", length=256, rate=0.1),
              "fitted:k=100,n=300": dict(purpose="fitted", length=300),
              "nr-dci:k=40,n=216,rnti=7": dict(purpose="nr-dci", length=216, k=40, rnti=7),
              "nr-dci:k=8,n=216,rnti=any": dict(purpose="nr-dci", length=216, k=8, rnti="'any'"),
              "nr-bch": dict(purpose="nr-bch"),
              path: dict(purpose="file", code_file=repr(path))}
    graph = Flowgraph("chosen")
    graph.add("variable", "slider", value=0)
    for number, fields in enumerate(chosen.values()):
        code = graph.add("variable_upolar_code", f"code{number}", **fields)
        ends = {"code": "file", "code_file": code}
        sent = graph.add("analog_random_source_x", type="byte", min=0, max=256, repeat=False,
                         num_samps=f"2 * {code}.k")
        decoder = graph.add("upolar_decoder_fb", channel="awgn:sigma=0.1", **ends)
        counter = graph.add("upolar_error_counter", f"counter{number}", restart="slider",
                            **({"frame_bits": f"{code}.k"} if fields else {}))
        graph.connect(sent, graph.add("upolar_encoder_bb", **ends),
                      graph.add("upolar_channel_bf", channel="awgn:sigma=0.1"), decoder)
        graph.connections += [[sent, "0", counter, "0"], [decoder, "0", counter, "1"]]
    execute("grcc", graph.save(tmp_path))
    top = runpy.run_path(str(tmp_path / "chosen.py"))["chosen"]()
    top.start()
    wait_for(top)
    for number, name in enumerate(chosen):
        assert upolar.Code(getattr(top, f"code{number}")) == upolar.Code(name)
        counts = getattr(top, f"counter{number}").counters()
        assert (counts["frames"], counts["frame_errors"]) == (16, 0)
    top.set_slider(1)
    assert top.counter0.counters()["frames"] == 0


def test_a_code_that_does_not_exist_is_red_with_what_does(tmp_path, execute):
    graph = Flowgraph("red")
    graph.add("variable_upolar_code", "good")
    graph.add("variable_upolar_code", "rate", purpose="paper", length=16384, rate=0.9)
    graph.add("variable_upolar_code", "length", length=1000)
    graph.add("upolar_error_counter", "counter", frame_bits=0)
    shown = graph.red_blocks(tmp_path, execute)
    assert set(shown) == {"rate", "length", "counter"}
    assert "has the rates 0.25, 0.33" in shown["rate"]
    assert "the lengths are 256, 1024, 4096" in shown["length"]


@pytest.mark.parametrize("option, value", [("k", 100), ("rnti", 7), ("file", "nr-bch")])
def test_an_option_of_another_purpose_is_refused(option, value):
    with pytest.raises(ValueError, match=f"{option} is for the purpose"):
        upolar.choose_code(**{option: value})


def test_the_block_shows_the_size_and_the_need():
    name = upolar.choose_code("universal", 4096, 0.42)
    size, *need = choice.caption(name).splitlines()
    assert (size, " ".join(need) + ".") == ("k = 1728, n = 4096", name.code.note)
