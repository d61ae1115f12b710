# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_channel_bf
label: Finite-State Channel
category: '[Universal Polar]'
flags: [python]

parameters:
-   id: channel
    label: Channel
    dtype: string
    default: burst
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
- ${ len(channel.strip()) > 0 }
- ${ '=' not in channel or channel.endswith('.json') or upolar.Channel(channel) }
- ${ channel not in ('auto', 'llr') }
- ${ 0 <= seed < 2**64 }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.channel_bf(
            ${channel},
            ${seed})
    callbacks:
    - set_channel(${channel})

documentation: >-
    Simulates a channel with memory: one bit per byte in, one float out. Bit 1 is sent as +1.
    The optional output gives the channel's state after each symbol.


    Channel: a short name (awgn, burst, impulse, dicode, bsc, bec, fade), a string such as
    awgn:sigma=0.8, or the path of a channel file. It can change while the flowgraph runs.


    Seed: the same seed and input give the same output.

file_format: 1
