# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_error_counter
label: Error Counter
category: '[Universal Polar]/Simulation'
flags: [show_id, python, cpp]

parameters:
-   id: form
    label: Inputs
    dtype: enum
    default: stream
    options: [stream, pdu]
    option_labels: [Streams, PDUs]
-   id: frame_bits
    label: Bits per Frame
    dtype: int
    default: '1368'
    hide: ${ 'none' if form == 'stream' else 'all' }
-   id: packed
    label: Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]
-   id: restart
    label: Reset on Change of
    dtype: raw
    default: None
    hide: ${ 'part' if restart is None else 'none' }

inputs:
-   label: sent
    domain: stream
    dtype: byte
    hide: ${ form != 'stream' }
-   label: decoded
    domain: stream
    dtype: byte
    hide: ${ form != 'stream' }
-   id: sent
    domain: message
    hide: ${ form != 'pdu' }
-   id: in
    domain: message
    hide: ${ form != 'pdu' }

outputs:
-   id: stats
    domain: message
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        % if form == 'stream':
        upolar.error_counter(${frame_bits}, packed=${packed})
        % else:
        upolar.error_counter_pdu(packed=${packed})
        % endif
    callbacks:
    - 'reset()  # for ${restart}'

cpp_templates:
    includes: ['#include <gnuradio/upolar/error_counter.h>']
    declarations: upolar::error_counter::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        % if form == 'stream':
        this->${id} = upolar::error_counter::make(${frame_bits}, ${cpp(packed)});
        % else:
        this->${id} = upolar::error_counter::make_pdu(${cpp(packed)});
        % endif
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Counts the frame and bit errors of any link. It pairs what was decoded with what was sent by
    content, so it keeps its place when frames are lost. A missing frame is a frame error, counted
    once a later one comes; bit errors are counted in the frames that came.


    Bits per Frame: the code's k, such as my_code.k for a Code variable.


    Reset on Change of: variables, such as a slider's id. The counts start from 0 when one changes.


    The port stats gives the frame error rate to a QT GUI Dial Gauge, and with it "frames",
    "frame_errors", "bits", "bit_errors" and "ber" for Meta to Pair. For a line of text, put a
    Function Probe on this block's "summary", and show the probe in a Qt label.

file_format: 1
