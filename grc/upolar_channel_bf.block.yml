# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_channel_bf
label: Finite-State Channel
category: '[Universal Polar]/Channels'
flags: [python, cpp]

parameters:
-   id: channel
    label: Channel
    dtype: string
    default: burst
    options: [$channels]
-   id: seed
    label: Seed
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: float
-   label: state
    domain: stream
    dtype: byte
    optional: true

asserts:
- ${ upolar.dialogs.accepts(upolar.dialogs.check_seed, seed) }
- ${ not 0 <= seed < 2**64 or upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.channel_bf(
            ${channel},
            ${seed})
    callbacks:
    - set_channel(${channel})

cpp_templates:
    includes: ['#include <gnuradio/upolar/channel_bf.h>']
    declarations: upolar::channel_bf::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::channel_bf::make(
            ${cpp(channel)},
            ${seed});
    callbacks:
    - <%! from gnuradio.upolar.dialogs import cpp %>set_channel(${cpp(channel)})
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Simulates a channel with memory: one bit per byte in, one float out. Bit 1 is sent as +1.
    The optional output gives the channel's state after each symbol.


    Channel: choose a reference channel, or type a string such as awgn:sigma=0.8 or the path of
    a channel file. It can change while the flowgraph runs.


    Seed: the same seed and input give the same output.

file_format: 1
