# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_impulsive_channel_cc
label: Markov Impulsive Noise
category: '[Universal Polar]/Channels'
flags: [python, cpp]

parameters:
-   id: good_run
    label: Good Run
    dtype: real
    default: '40'
-   id: bad_run
    label: Bad Run
    dtype: real
    default: '10'
-   id: sigma_good
    label: Good Sigma
    dtype: real
    default: '0.655'
-   id: sigma_bad
    label: Bad Sigma
    dtype: real
    default: '5'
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
        upolar.impulsive_channel_cc(
            ${good_run},
            ${bad_run},
            ${sigma_good},
            ${sigma_bad},
            ${seed})
    callbacks:
    - set_good_run(${good_run})
    - set_bad_run(${bad_run})
    - set_sigma_good(${sigma_good})
    - set_sigma_bad(${sigma_bad})

cpp_templates:
    includes: ['#include <gnuradio/upolar/baseband.h>']
    declarations: upolar::impulsive_channel_cc::sptr ${id};
    make: |-
        this->${id} = upolar::impulsive_channel_cc::make(
            ${good_run}, ${bad_run}, ${sigma_good}, ${sigma_bad}, ${seed});
    callbacks:
    - set_good_run(${good_run})
    - set_bad_run(${bad_run})
    - set_sigma_good(${sigma_good})
    - set_sigma_bad(${sigma_bad})
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    A two-state Markov channel that adds Gaussian noise, weak in the good state and strong in
    the bad.


    Good Sigma, Bad Sigma: of each of I and Q.


    Good Run, Bad Run: the mean stay in each state, in samples.


    The optional output is the true state: 0 for good and 1 for bad. All but the seed can be
    changed while the flowgraph runs.

file_format: 1
