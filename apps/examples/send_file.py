#!/usr/bin/python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends a file through file_link.grc, and prints the raw error rate, frames lost and speed.

The exit status is 0 only if the file comes back identical.
"""

import argparse
import filecmp
import os
import pathlib
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from typing import Any

from gnuradio import blocks, digital, upolar
from gnuradio.upolar import files
from gnuradio.upolar.text import printable

HERE = pathlib.Path(__file__).resolve().parent
PASSED_ON = ("code", "channel", "assume", "list_size", "seed")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, argument_default=argparse.SUPPRESS)
    parser.add_argument("input", help="the file to send")
    parser.add_argument("output", nargs="?", default=None, help="where to keep what comes back")
    parser.add_argument("--code", help="a ready-made code or a code file")
    parser.add_argument("--channel", help="the channel to simulate")
    parser.add_argument("--assume", help="the channel that the decoder is told, or auto")
    parser.add_argument("--list", dest="list_size", type=int, help="the largest list")
    parser.add_argument("--seed", type=int, help="the seed of the channel's noise")
    return parser.parse_args()


def compile_flowgraph(folder: pathlib.Path) -> Any:
    """The class that grcc makes of the example."""
    # The block definitions, beside an installed copy of this script or in a build tree.
    paths = [str(HERE.parents[1] / "grc" / "blocks"),
             str(pathlib.Path(upolar.__file__).parents[3] / "grc"),
             os.environ.get("GRC_BLOCKS_PATH", "")]
    done = subprocess.run(["grcc", "-o", folder, HERE / "file_link.grc"], text=True,
                          env={**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(paths)},
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode:
        print(done.stdout, file=sys.stderr)
        raise ValueError("grcc could not compile file_link.grc")
    return runpy.run_path(str(folder / "file_link.py"))["file_link"]


def count_raw_errors(link: Any, n: int) -> Any:
    """Adds a sink that gets, for each frame, how many symbols arrive with the wrong sign."""
    differ, sink = blocks.xor_bb(), blocks.vector_sink_f()
    path = [digital.binary_slicer_fb(), differ, blocks.uchar_to_float()]
    for block in path:
        block.set_min_output_buffer(0, 1 << 18)  # as roomy as the link's, so as not to slow it
    per_frame = blocks.integrate_ff(n)
    per_frame.set_max_noutput_items(16)  # the scheduler holds n times this in an int
    link.connect(link.simulator, *path, per_frame, sink)
    link.connect(link.encoder, (differ, 1))
    return sink


def run_link(link: Any) -> None:
    code = upolar.Code.load(link.code)
    raw_errors = count_raw_errors(link, code.n)
    start = time.perf_counter()
    link.run()
    seconds = time.perf_counter() - start
    link.file_sink.close()
    link.file_sink.do_update()

    counters = link.decoder.counters()
    sent = len(raw_errors.data())  # the decoder counts only the frames that it found
    symbols = sent * code.n
    print(f"code            {printable(link.code)} (n = {code.n}, k = {code.k})")
    print(f"channel         {printable(link.channel)}, decoded as {printable(link.assume)}")
    print(f"raw error rate  {sum(raw_errors.data()) / max(symbols, 1):.2%} of {symbols} symbols")
    print(f"frames lost     {sent - counters['frames'] + counters['frames_failed']} of {sent}")
    print(f"speed           {8e-6 * link.size / seconds:.1f} Mbit/s of payload, "
          f"{1e-6 * symbols / seconds:.1f} Msymbol/s, on the {upolar.kernels_name()} kernels")


def send(args: argparse.Namespace, folder: pathlib.Path) -> int:
    # GNU Radio's file source needs a regular file with a UTF-8 name, which a copy always is.
    sent, received = folder / "sent", folder / "received"
    with files.open_input(args.input) as original, open(sent, "wb") as copy:
        shutil.copyfileobj(original, copy)
    if args.output:
        files.check_writable(args.output)
    size = sent.stat().st_size
    if size:
        settings = {name: value for name, value in vars(args).items() if name in PASSED_ON}
        run_link(compile_flowgraph(folder)(source=str(sent), destination=str(received), **settings))
    else:
        received.touch()

    if not filecmp.cmp(sent, received, shallow=False):
        print("result          the file came back damaged, and was not kept")
        return 1
    if args.output:
        with files.Output(args.output) as output, open(received, "rb") as result:
            while chunk := result.read(1 << 20):
                output.write(chunk)
    print(f"result          all {size} bytes came back identical")
    return 0


def main() -> int:
    args = parse_arguments()
    try:
        with tempfile.TemporaryDirectory() as folder:
            return send(args, pathlib.Path(folder))
    except (ValueError, TypeError, OSError) as error:
        print(f"send_file.py: {printable(str(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


if __name__ == "__main__":
    sys.exit(main())
