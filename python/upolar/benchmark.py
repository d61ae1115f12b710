# SPDX-License-Identifier: GPL-3.0-or-later
"""Times decoders, ours and gr-fec's, from received floats to payload bits.

Time is CPU time, so other programs disturb it little, and all decoders take turns, so that they
see the same machine.
"""

import abc
import statistics
import time
from typing import Any, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

from ._core import Channel, Code, Decoder, Encoder, phase_errors

TURNS = 5
_BATCH_SYMBOLS = 1 << 17  # few enough to stay in the cache, as a flowgraph's buffers do
_MOST_SYMBOLS = 1 << 23
_SETTLING_FRAMES = 32
_LONE_FRAMES = 32

_Bits = NDArray[np.uint8]
_Samples = NDArray[np.float32]


def arikan_code(depth: int, k: int, crc: int, channel: Channel) -> Code:
    """`fast:depth` with the frozen set that is best for SC, which gr-fec can decode too."""
    stages = f"fast:{depth}"
    errors = phase_errors(Code.from_frozen(stages, []), channel)
    return Code.from_frozen(stages, np.argsort(errors, kind="stable")[k + crc:].tolist(), crc)


def gr_polar_shape(code: Code) -> tuple[int, int, list[int], list[int]]:
    """A `fast` code as gr-fec's polar encoder and decoders take it."""
    frozen = np.flatnonzero(code.roles != Code.DATA).tolist()
    return code.n, code.k + code.crc, frozen, [0] * len(frozen)


def gr_polar_decoder(code: Code, list_size: int) -> Any:
    from gnuradio import fec

    return (fec.polar_decoder_sc_list.make(list_size, *gr_polar_shape(code)) if list_size > 1
            else fec.polar_decoder_sc.make(*gr_polar_shape(code)))


def run_block(block: Any, frames: NDArray[Any]) -> tuple[_Bits, float]:
    """The bits that a block makes of each row of floats or bytes, and the seconds that it took."""
    from gnuradio import blocks, gr

    source = blocks.vector_source_f if frames.dtype == np.float32 else blocks.vector_source_b
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.handle_sigint = False  # or Ctrl-C would only cut the output short
    graph.connect(source(frames.ravel().tolist()), block, sink)
    start = time.process_time()
    graph.run()
    taken = time.process_time() - start
    return np.array(sink.data(), np.uint8).reshape(len(frames), -1), taken


class Contender(abc.ABC):
    """A decoder on a channel, and what has been measured of it."""

    def __init__(self, name: str, code: Code, channel: Channel, seed: int) -> None:
        self.name, self.code, self.channel, self.seed = name, code, channel, seed
        self.frames = self.frame_errors = 0
        self.rates: list[float] = []  # code bits a second, turn by turn
        self.delays: list[float] = []  # seconds for a lone frame
        self.memory: Optional[int] = None

    @property
    def rate(self) -> float:
        return statistics.median(self.rates)

    @property
    def latency(self) -> float:
        return statistics.median(self.delays)

    def fresh_frames(self, count: int) -> tuple[_Bits, _Samples]:
        random = np.random.default_rng([self.seed, self.frames, len(self.delays)])
        bits = random.integers(0, 2, (count, self.code.k), dtype=np.uint8)
        sent = Encoder(self.code).encode(bits)
        return bits, self.channel.simulate(sent, int(random.integers(2**63)))

    @abc.abstractmethod
    def decode(self, y: _Samples) -> tuple[_Bits, float]:
        """The payloads, and the seconds that they took."""

    def take_turn(self, seconds: float) -> None:
        count = max(1, min(_BATCH_SYMBOLS // self.code.n, int(seconds / self.latency)))
        spent, symbols = 0.0, 0
        while spent < seconds and symbols < _MOST_SYMBOLS:
            bits, y = self.fresh_frames(count)
            decoded, taken = self.decode(y)
            spent, symbols = spent + taken, symbols + y.size
            self.frames += count
            self.frame_errors += int((decoded != bits).any(axis=1).sum())
        self.rates.append(symbols / spent)


class Ours(Contender):
    def __init__(self, name: str, code: Code, channel: Channel, seed: int,
                 assume: Optional[str] = None, **options: Any) -> None:
        super().__init__(name, code, channel, seed)
        self.decoder = Decoder(code, assume or channel, **options)
        self.memory = self.decoder.memory
        self.decoder.decode(self.fresh_frames(_SETTLING_FRAMES if assume else 1)[1])
        while len(self.delays) < _LONE_FRAMES and sum(self.delays) < 0.2:
            y = self.fresh_frames(1)[1][0]
            start = time.perf_counter()
            self.decoder.decode(y)
            self.delays.append(time.perf_counter() - start)

    def decode(self, y: _Samples) -> tuple[_Bits, float]:
        start = time.thread_time()
        result = self.decoder.decode(y)
        return result.bits, time.thread_time() - start


class GrFec(Contender):
    """gr-fec's SC or list decoder, which runs only in a flowgraph and takes LLRs."""

    def __init__(self, name: str, code: Code, sigma: float, seed: int, list_size: int) -> None:
        super().__init__(name, code, Channel(f"awgn:sigma={sigma}"), seed)
        self.slope = 2 / sigma**2
        self.decoder = gr_polar_decoder(code, list_size)
        self.delays.append(self.decode(self.fresh_frames(1)[1])[1])

    def decode(self, y: _Samples) -> tuple[_Bits, float]:
        from gnuradio import fec

        bits, taken = run_block(fec.decoder(self.decoder, y.itemsize, 1), self.slope * y)
        return bits[:, :self.code.k], taken


def race(contenders: Sequence[Contender], seconds: float) -> None:
    """Gives each contender about `seconds` of decoding, in turns."""
    for _ in range(TURNS):
        for contender in contenders:
            contender.take_turn(seconds / TURNS)
