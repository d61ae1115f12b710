# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_fading_channel_cc
label: Markov Fading Channel
category: '[Universal Polar]/Channels'
flags: [python, cpp]

parameters:
-   id: good_run
    label: Good Run
    dtype: real
    default: '60'
-   id: bad_run
    label: Bad Run
    dtype: real
    default: '20'
-   id: sigma
    label: Noise Sigma
    dtype: real
    default: '0.62'
-   id: gain_bad
    label: Bad Gain
    dtype: real
    default: '0.2'
-   id: seed
    label: Seed
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
    label: out
-   domain: stream
    dtype: byte
    label: state
    optional: true

asserts:
- ${ upolar.dialogs.accepts(upolar.dialogs.check_seed, seed) }
- ${ not 0 <= seed < 2**64 or upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.fading_channel_cc(
            ${good_run},
            ${bad_run},
            ${sigma},
            ${gain_bad},
            ${seed})
    callbacks:
    - set_good_run(${good_run})
    - set_bad_run(${bad_run})
    - set_sigma(${sigma})
    - set_gain_bad(${gain_bad})

cpp_templates:
    includes: ['#include <gnuradio/upolar/baseband.h>']
    declarations: upolar::fading_channel_cc::sptr ${id};
    make: |-
        this->${id} = upolar::fading_channel_cc::make(
            ${good_run}, ${bad_run}, ${sigma}, ${gain_bad}, ${seed});
    callbacks:
    - set_good_run(${good_run})
    - set_bad_run(${bad_run})
    - set_sigma(${sigma})
    - set_gain_bad(${gain_bad})
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    A two-state Markov channel. The gain is 1 in the good state and Bad Gain in the bad, and
    Gaussian noise is added in both.


    Noise Sigma: of each of I and Q.


    Good Run, Bad Run: the mean stay in each state, in samples.


    The optional output is the true state: 0 for good and 1 for bad. All but the seed can be
    changed while the flowgraph runs.

file_format: 1
