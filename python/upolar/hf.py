# SPDX-License-Identifier: GPL-3.0-or-later
"""Watterson's HF channel, in hertz and seconds.

GNU Radio's fading models do not fit: they have the Doppler spectrum of a moving vehicle, not the
ionosphere's Gaussian one.
"""

import math
from typing import Optional

from gnuradio import blocks, gr
from gnuradio import filter as filters

from . import buffer_keeper, watterson_channel_cc

# After CCIR 520 and ITU-R F.1487. The delay in seconds, and the Doppler spread (two sigma) in
# hertz. The keys are codec2's, for multipath good, poor and disturbed.
PROFILES = {"awgn": (0.0, 0.0), "mpg": (0.5e-3, 0.1), "mpp": (2e-3, 1.0), "mpd": (4e-3, 2.0)}
NAMES = {"good": "mpg", "poor": "mpp", "disturbed": "mpd"}
NOISE_BAND = 3000  # Hz, in which HF figures give their SNR
MAX_DELAY = 0.02  # seconds; twice the standard's longest

_SAMPLES_PER_CYCLE = 32  # of the spread, at least
_HILBERT_SECONDS = 0.016  # enough for audio down to 150 Hz
_MAX_RATE = 8e8  # at which the longest delay is the simulator's


def describe(profile: str) -> str:
    """Such as "poor (2 ms, 1 Hz)", for a key of PROFILES."""
    name = next((name for name, key in NAMES.items() if key == profile), None)
    delay, spread = PROFILES[profile]
    return f"{name} ({1000 * delay:g} ms, {spread:g} Hz)" if name else "no fading"


class hf_channel(gr.hier_block2):  # type: ignore[misc]
    """Two equal paths that fade apart, a tuning error of `offset` Hz, and noise.

    `profile` is one of NAMES or PROFILES; `delay` (seconds) and `spread` (Hz) override it. A spread
    of 0 leaves one steady path. `snr_db` is for a signal whose rms is `amplitude`, over the noise
    in 3 kHz. With `audio` the samples are real, and `amplitude` is the envelope's rms.
    """

    def __init__(self, sample_rate: float = 8000, profile: str = "poor", snr_db: float = 10, *,
                 offset: float = 0, amplitude: float = 0.5, seed: int = 0, audio: bool = False,
                 delay: Optional[float] = None, spread: Optional[float] = None) -> None:
        size = gr.sizeof_float if audio else gr.sizeof_gr_complex
        stream = gr.io_signature(1, 1, size)
        super().__init__("upolar_hf_channel", stream, stream)
        if not 0 < sample_rate <= _MAX_RATE:
            raise ValueError(f"the sample rate must be above 0 and at most {_MAX_RATE:g}, "
                             f"not {sample_rate!r}")
        if not 0 <= amplitude < math.inf:
            raise ValueError(f"the amplitude must be finite and not negative, not {amplitude!r}")
        self._rate = sample_rate
        # Taking the real part halves the signal's power, but leaves the noise's density.
        self._noise_at_0_db = amplitude * math.sqrt(sample_rate / NOISE_BAND / (1 + audio))
        self._channel = watterson_channel_cc(seed % 2**64)
        self.set_profile(profile, delay, spread)
        self.set_snr_db(snr_db)
        self.set_offset(offset)
        if audio:
            hilbert = filters.hilbert_fc(2 * int(_HILBERT_SECONDS * sample_rate / 2) + 1)
            self.connect(self, buffer_keeper(size), hilbert, self._channel,
                         blocks.complex_to_real(), self)
        else:
            self.connect(self, self._channel, self)

    def set_profile(self, profile: str, delay: Optional[float] = None,
                    spread: Optional[float] = None) -> None:
        usual = PROFILES.get(NAMES.get(profile, profile))
        if not usual:
            raise ValueError(f"the profile must be one of {', '.join([*NAMES, *PROFILES])}, "
                             f"not {profile!r}")
        delay = usual[0] if delay is None else delay
        spread = usual[1] if spread is None else spread
        if not 0 <= delay <= MAX_DELAY:
            raise ValueError(f"the delay must be from 0 to {MAX_DELAY} seconds, not {delay!r}")
        if not 0 <= spread <= self._rate / _SAMPLES_PER_CYCLE:
            raise ValueError(f"the spread must be from 0 to {self._rate / _SAMPLES_PER_CYCLE:g} "
                             f"Hz, not {spread!r}")
        self._channel.set_paths([0, round(delay * self._rate)] if spread else [0],
                                spread / self._rate)

    def set_snr_db(self, snr_db: float) -> None:
        if not snr_db > -200:
            raise ValueError(f"the SNR must be above -200 dB, not {snr_db!r}")
        self._channel.set_noise(self._noise_at_0_db * 10 ** (-snr_db / 20))

    def set_offset(self, offset: float) -> None:
        if not abs(offset) <= self._rate / 2:
            raise ValueError(f"the offset must be within half the sample rate, not {offset!r}")
        self._channel.set_offset(offset / self._rate)
