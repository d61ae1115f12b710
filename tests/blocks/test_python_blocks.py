# SPDX-License-Identifier: GPL-3.0-or-later
"""A block that is written in Python lives as long as its flowgraph, and no longer."""

import gc
import os
import weakref

import numpy as np
from gnuradio import blocks, gr, upolar


def descriptors():
    return len(os.listdir("/proc/self/fd"))


def copier(folder):
    top = gr.top_block()
    top.connect(upolar.recording_source(folder / "in.cf32", repeat=True), blocks.head(8, 5000),
                upolar.recording_sink(folder / "out.wav"))
    return top


def test_blocks_that_only_a_flowgraph_has_run_and_go_with_it(tmp_path):
    np.ones(1000, np.complex64).tofile(tmp_path / "in.cf32")
    top, receiver = copier(tmp_path), upolar.file_receiver(tmp_path / "got")
    top.msg_connect(upolar.file_sender(tmp_path / "in.cf32"), "out", receiver, "in")
    receiver = weakref.ref(receiver)
    gc.collect()
    top.run()
    assert len(upolar.samples.read(tmp_path / "out.wav", iq=True)) == 5000 and receiver().complete
    before = descriptors()
    del top
    gc.collect()
    assert receiver() is None and descriptors() == before - 2


def test_descriptors_do_not_pile_up_between_collections(tmp_path):
    np.ones(1000, np.complex64).tofile(tmp_path / "in.cf32")
    gc.collect()
    before = descriptors()
    gc.disable()
    try:
        for _ in range(60):
            copier(tmp_path)
        assert descriptors() < before + 60
    finally:
        gc.enable()
