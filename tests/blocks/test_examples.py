# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC definitions of the modem and the baseband channels, and their examples."""

import itertools
import json
import runpy
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import TIMEOUT, make_code, random_bytes, running, until
from gnuradio.upolar import samples as sample_files
from grc_files import AWKWARD, CODING_BLOCKS, DEFINITIONS, Flowgraph, compile_examples, record_calls

EXAMPLES = ("audio_receive", "audio_transmit", "hf_demo", "live_demo", "udp_link")
TESTED_APART = {"upolar_link_station", "upolar_link_pair", "upolar_error_counter",
                "variable_upolar_code"}
PAYLOAD = [1, 0, 0, 1, 1, 1, 0, 1] * 5

# Drives the demo as a user would, and prints which frames each code lost.
DRIVE_DEMO = """
import json, time
from PyQt5 import Qt
from gnuradio import blocks
import live_demo
application = Qt.QApplication([])
demo = live_demo.live_demo()
demo.throttle.set_sample_rate(1e9)
frames = blocks.vector_sink_f()
demo.connect(demo.losses, frames)
demo.show()
demo.start()
for burst_noise in (5, 0.5):
    demo._sigma_bad_win.d_widget.counter.setValue(burst_noise)
    count = len(frames.data()) + 30  # more than the buffers hold
    while len(frames.data()) < count:
        application.processEvents()
        time.sleep(0.02)
    print(json.dumps([[bool(lost) for lost in frame] for frame in list(demo.losses.recent)[-8:]]))
demo.close()
"""

# Prints how many of three packets were lost, at a good SNR and at a hopeless one.
DRIVE_HF_DEMO = """
import time
from PyQt5 import Qt
import hf_demo
application = Qt.QApplication([])
demo = hf_demo.hf_demo()
demo.set_speed(100)
demo.show()
demo.start()
for snr_db in (8, -5):
    demo._snr_db_win.d_widget.counter.setValue(snr_db)
    count = len(demo.display.lost) + 6  # more than the buffers hold
    while len(demo.display.lost) < count or demo.losses.nitems_read(0) == 0:
        application.processEvents()
        time.sleep(0.02)
    print(sum(list(demo.display.lost)[-3:]))
demo.close()
"""


@pytest.fixture(scope="module")
def compiled(source_dir, environment, tmp_path_factory):
    return compile_examples([source_dir / f"apps/examples/{name}.grc" for name in EXAMPLES],
                            environment, tmp_path_factory.mktemp("examples"))


def test_no_example_is_left_out(source_dir):
    tests = "".join(path.read_text() for path in source_dir.glob("tests/*/**/test_*.py"))
    assert [path.name for path in (source_dir / "apps/examples").glob("*.grc")
            if path.stem not in tests] == []


def test_a_file_crosses_the_audio_examples(compiled, execute, tmp_path):
    (tmp_path / "sent").write_bytes(random_bytes(700))
    execute(sys.executable, compiled / "audio_transmit.py", "--source", "sent")
    assert "2 of 2 packets" in execute(sys.executable, compiled / "audio_receive.py")
    assert (tmp_path / "received.bin").read_bytes() == random_bytes(700)
    sample_files.write(tmp_path / "half.wav", sample_files.read(tmp_path / "upolar.wav")[:250_000])
    assert "all from 1 on" in execute(sys.executable, compiled / "audio_receive.py",
                                      "--recording", "half.wav", status=1)


def local_socket():
    opened = socket.socket(type=socket.SOCK_DGRAM)
    opened.bind(("127.0.0.1", 0))
    opened.settimeout(TIMEOUT)
    return opened


def test_datagrams_cross_the_udp_link(compiled, environment):
    with local_socket() as ours:
        with local_socket() as free:
            entry = free.getsockname()
        ports = ["--in-port", str(entry[1]), "--out-port", str(ours.getsockname()[1])]
        link = subprocess.Popen([sys.executable, compiled / "udp_link.py", *ports],
                                env=environment, stdout=subprocess.PIPE, text=True)
        try:
            assert any("Ctrl-C" in line for line in link.stdout)
            for datagram in (b"hello", b"", random_bytes(1400)):
                ours.sendto(datagram, entry)
                assert ours.recv(65536) == datagram
            link.send_signal(signal.SIGINT)
            assert "'packets': 3," in link.communicate(timeout=TIMEOUT)[0]
        finally:
            link.kill()
            link.wait()


def drive(script, compiled, environment):
    """The last two lines that it prints."""
    pytest.importorskip("gnuradio.qtgui")
    done = subprocess.run([sys.executable, "-c", script], cwd=compiled, text=True, check=True,
                          env={**environment, "QT_QPA_PLATFORM": "offscreen"},
                          stdout=subprocess.PIPE, timeout=TIMEOUT)
    return [json.loads(line) for line in done.stdout.splitlines()[-2:]]


def test_the_hf_demo_counts_losses_and_follows_its_slider(compiled, environment):
    good, hopeless = drive(DRIVE_HF_DEMO, compiled, environment)
    assert good == 0 and hopeless >= 2


def test_the_demo_shows_the_gap_and_follows_its_sliders(compiled, environment):
    bursts, calm = np.sum(drive(DRIVE_DEMO, compiled, environment), axis=1)
    assert bursts[0] <= 1 and bursts[1] >= 6
    assert list(calm) == [0, 0]


def add_link(graph, sending, receiving, channel):
    """From PAYLOAD through the modem to a vector sink, whose name is returned."""
    first = graph.add("pdu_tagged_stream_to_pdu", type="byte")
    graph.connect(graph.add("blocks_vector_source_x", type="byte", vector=PAYLOAD, repeat=False),
                  graph.add("blocks_stream_to_tagged_stream", type="byte", packet_len=len(PAYLOAD)),
                  first)
    tx, rx = graph.add("upolar_modem_tx", **sending), graph.add("upolar_modem_rx", **receiving)
    graph.connect(tx, channel, rx)
    last = graph.add("pdu_pdu_to_tagged_stream", type="byte")
    graph.connections += [[first, "pdus", tx, "in"], [rx, "out", last, "pdus"]]
    sink = graph.add("blocks_vector_sink_x", type="byte")
    graph.connect(last, sink)
    return sink


def add_replays(graph, folder):
    """One link for each format of recording, with the modes and preambles in turn."""
    options = {key: parameter.get("options") for kind in ("replay_channel_cc", "modem_tx")
               for key, parameter in DEFINITIONS["upolar_" + kind].items()}
    for format, mode, preamble in zip(options["format"], itertools.cycle(options["mode"]),
                                      itertools.cycle(options["preamble"])):
        path = folder / {"wav": "a.wav", "sigmf": "a.sigmf-data"}.get(format, format + AWKWARD)
        values = 100 + np.arange(64) % 7
        if format in sample_files.COMPLEX:
            sample_files.write(path, values / 128 * np.exp(0.3j), format)
        elif format in ("wav", "sigmf", "uint8"):
            sample_files.write(path, values.astype(np.float32) / 100, format)
        elif format in sample_files.COMPLEX:
            sample_files.write(path, values / 200 + 0j, format)
        else:
            values.astype("float32" if format == "auto" else format).tofile(path)
        replay = graph.add("upolar_replay_channel_cc", path=path, mode=mode, format=format,
                           level="level / 5", hold=2, start=3)
        first = {"code": "n4096-r42", "preamble": preamble}
        yield add_link(graph, first, first, replay)


def add_hf_links(graph):
    audio = dict(samples="float", sample_rate=8000)
    preset = dict(preset="hf-narrow", audio_centre=1000, override="change", rolloff=0.2, **audio)
    sending = dict(sender=3, burst_pilot_spacing=8, repeats=4, peak=0, queue_limit=9999,
                   rate="level")
    yield add_link(graph, {**preset, **sending}, preset, graph.add(
        "upolar_hf_channel", profile="other", delay="level / 500", spread=0.2, snr_db="80 * level",
        offset=9, amplitude=0.4, seed=1, **audio))
    variable = dict(code="file", code_file="'auto'", sps=2.5)
    yield add_link(graph, {**variable, "modulation": "16qam", "rate": 0.3}, variable,
                   graph.add("upolar_hf_channel", profile="awgn", snr_db=40))


def add_files(graph, folder):
    """Copies the file "sent" to "got", and the audio in "sent" to "played"."""
    (folder / "sent").write_bytes(np.arange(-900, 900, 3, np.int16).tobytes())
    graph.connections.append([
        graph.add("upolar_file_sender", path=folder / "sent", packet_size=99, repeat=2), "out",
        graph.add("upolar_file_receiver", path=folder / "got", end=False), "in"])
    graph.connect(graph.add("upolar_recording_source", path=folder / "sent", samples="float",
                            format="int16", repeat=True),
                  graph.add("blocks_head", type="float", num_items=1200),
                  graph.add("upolar_recording_sink", "recorder", path=folder / "played",
                            samples="float", format="wav", rate=9600, pcm=True))


def test_every_option_compiles_and_runs(tmp_path, execute, monkeypatch):
    (tmp_path / AWKWARD).write_text(make_code(9, 104).to_json())
    graph = Flowgraph("options")
    graph.add("variable", "level", value=0.5)
    unusual = dict(code="file", code_file=tmp_path / AWKWARD, modulation="qpsk", sps=3,
                   rolloff=0.25, preamble=64, pilot_spacing=8, packed=False)
    decoding = dict(channel="llr", list_size=2, adaptive=False, precise=True, method="blind",
                    threads=2, work_budget=4, max_offset=0.01)
    runs = dict(good_run=90, bad_run=7, seed=2)
    sinks = [
        add_link(graph, {}, {},
                 graph.add("upolar_fading_channel_cc", sigma="level / 5", gain_bad=0.7, **runs)),
        add_link(graph, {**unusual, "continuous": True, "amplitude": 2}, {**unusual, **decoding},
                 graph.add("upolar_impulsive_channel_cc", sigma_good=0, sigma_bad="level", **runs)),
        *add_replays(graph, tmp_path), *add_hf_links(graph)]
    add_files(graph, tmp_path)

    recording, copy = tmp_path / "samples.cf32", tmp_path / "copy.cf32"
    np.array([1, 9, 1], np.complex64).tofile(recording)
    tuning = dict(sample_rate=2e6, frequency=1e9, gain=3)
    radio = graph.add("upolar_radio_source", device=f"file:{recording}", **tuning)
    graph.connect(radio, graph.add("upolar_radio_sink", device=f"file:{copy}", length_tag="size",
                                   **tuning))
    graph.connect(radio, graph.add("blocks_complex_to_real"),
                  graph.add("upolar_state_estimator_ff", channel="impulse", window=256),
                  graph.add("blocks_vector_sink_x", "states", type="float"))
    assert not graph.untried(DEFINITIONS.keys() - CODING_BLOCKS - TESTED_APART)
    execute("grcc", graph.save(tmp_path))

    calls = {name: record_calls(monkeypatch, name) for name in ("radio_sink", "radio_source")}
    top = runpy.run_path(str(tmp_path / "options.py"))["options"]()
    assert calls == {"radio_sink": [(f"file:{copy}", 2e6, 1e9, 3, "size", {})],
                     "radio_source": [(f"file:{recording}", 2e6, 1e9, 3, {})]}
    top.set_level(0.4)
    with running(top):
        until(lambda: (tmp_path / "got").exists() and top.recorder.samples_written() == 1200)
        until(lambda: all(getattr(top, sink).data() == PAYLOAD for sink in sinks))
        until(lambda: len(top.states.data()) == 3 and copy.read_bytes() == recording.read_bytes())
    assert top.states.data()[1] > 0.99
    sent = (tmp_path / "sent").read_bytes()
    assert (tmp_path / "got").read_bytes() == sent
    assert (tmp_path / "played").read_bytes()[44:] == 2 * sent
