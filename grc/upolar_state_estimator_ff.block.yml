# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_state_estimator_ff
label: Channel State Estimator
category: '[Universal Polar]/Channels'
flags: [python, cpp]

parameters:
-   id: channel
    label: Channel
    dtype: string
    default: 'auto'
    options: [auto, $channels]
-   id: window
    label: Window
    dtype: int
    default: '8192'
    hide: part

inputs:
-   domain: stream
    dtype: float

outputs:
-   domain: stream
    dtype: float

asserts:
- ${ upolar.dialogs.builds() }
- ${ channel.strip().lower() != 'llr' or upolar.dialogs.accepts(upolar.Simulator, channel) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.state_estimator_ff(
            ${channel},
            ${window})

cpp_templates:
    includes: ['#include <gnuradio/upolar/state_estimator_ff.h>']
    declarations: upolar::state_estimator_ff::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::state_estimator_ff::make(
            ${cpp(channel)},
            ${window});
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Turns each soft symbol into the probability that the channel was in a bad state, for a
    display. It holds nothing back, so it looks ahead only as far as its input has arrived.


    Channel: auto fits a good and a bad state to each window. Otherwise a short name, a channel
    string or the path of a channel file, in which every state but 0 counts as bad.


    Window: the samples between two fits.

file_format: 1
