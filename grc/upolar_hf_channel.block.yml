# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_hf_channel
label: HF Channel
category: '[Universal Polar]/Channels'
flags: [python]

parameters:
-   id: samples
    label: Samples
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [I/Q, Real audio]
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '48000'
-   id: profile
    label: Profile
    dtype: enum
    default: mpp
    options: [awgn, mpg, mpp, mpd, other]
    option_labels: ['No fading', 'Good (0.5 ms, 0.1 Hz)', 'Poor (2 ms, 1 Hz)',
        'Disturbed (4 ms, 2 Hz)', 'Other']
-   id: delay
    label: Delay (s)
    dtype: real
    default: '1e-3'
    hide: ${ 'none' if profile == 'other' else 'all' }
-   id: spread
    label: Doppler Spread (Hz)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if profile == 'other' else 'all' }
-   id: snr_db
    label: SNR in 3 kHz (dB)
    dtype: real
    default: '20'
-   id: offset
    label: Off Tune (Hz)
    dtype: real
    default: '0'
-   id: amplitude
    label: Signal's Amplitude
    dtype: real
    default: '0.5'
    hide: part
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: ${ samples }

outputs:
-   domain: stream
    dtype: ${ samples }

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.hf_channel(
            ${sample_rate},
        % if profile == 'other':
            delay=${delay},
            spread=${spread},
        % else:
            '${profile}',
        % endif
            snr_db=${snr_db},
            offset=${offset},
            amplitude=${amplitude},
            seed=${seed},
            audio=${ samples == 'float' })
    callbacks:
    - set_snr_db(${snr_db})
    - set_offset(${offset})
    - set_profile(${ "'mpp', %s, %s" % (delay, spread) if profile == 'other' else repr(str(profile)) })

documentation: >-
    Watterson's model of the ionosphere: two equal paths that fade apart, each with a Gaussian
    Doppler spectrum, and noise. The profiles are those of CCIR 520 and ITU-R F.1487.


    Delay: of the second path, up to 0.02 s, rounded to whole samples.


    Doppler Spread: twice the spectrum's standard deviation. 0 leaves one steady path.


    SNR: of a signal whose rms is Signal's Amplitude, as set in the transmitter.


    Delay, Doppler Spread, SNR and Off Tune can be changed while the flowgraph runs.

file_format: 1
