# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_upolar_code
label: Universal Polar Code
category: '[Universal Polar]/Codes'
flags: [show_id, python, cpp]

parameters:
-   id: purpose
    label: Purpose
    dtype: enum
    default: universal
    options: [universal, awgn, paper, fitted, nr-uci, nr-dci, nr-bch, file]
    option_labels: [Any channel, Plain noise, The paper's, Any size, 5G NR uplink control,
        5G NR downlink control, 5G NR broadcast, From a file]
-   id: length
    label: Length
    dtype: int
    default: '4096'
    options: ['256', '1024', '4096', '16384', '65536']
    hide: ${ 'all' if purpose in ('nr-bch', 'file') else 'none' }
-   id: rate
    label: Rate
    dtype: real
    default: '0.33'
    options: ['0.1', '0.25', '0.33', '0.42', '0.5', '0.67', '0.75', '0.83', '0.9']
    hide: ${ 'none' if purpose in ('universal', 'awgn', 'paper') else 'all' }
-   id: k
    label: Payload Bits
    dtype: int
    default: '100'
    hide: ${ 'none' if purpose in ('fitted', 'nr-uci', 'nr-dci') else 'all' }
-   id: rnti
    label: RNTI
    dtype: raw
    default: '0'
    hide: ${ 'none' if purpose == 'nr-dci' else 'all' }
-   id: code_file
    label: Code File or Name
    dtype: file_open
    default: ''
    hide: ${ 'none' if purpose == 'file' else 'all' }
# GRC's C++ generator takes a variable's type from this.
-   id: value
    label: Value
    dtype: string
    default: ''
    hide: all
# GRC works out a parameter's label, but not its value, so the label shows what the code is.
-   id: caption
    label: ${ upolar.choice.caption(upolar.choice.code_name(str(purpose), length, rate, k, rnti, code_file)) }
    dtype: enum
    options: [' ']

value: ${ upolar.choice.code_name(str(purpose), length, rate, k, rnti, code_file) }

asserts:
- ${ upolar.dialogs.accepts(upolar.choose_code, str(purpose), length, rate, k if purpose in ('fitted', 'nr-uci', 'nr-dci') else None, rnti if purpose == 'nr-dci' else 0, code_file if purpose == 'file' else '') }

templates:
    imports: from gnuradio import upolar
    var_make: |-
        self.${id} = ${id} = upolar.choose_code(${repr(str(purpose))}\
        % if purpose in ('universal', 'awgn', 'paper'):
        , ${length}, ${rate}\
        % elif purpose == 'file':
        , file=${code_file}\
        % elif purpose == 'nr-dci':
        , ${length}, k=${k}, rnti=${rnti}\
        % elif purpose != 'nr-bch':
        , ${length}, k=${k}\
        % endif
        )

cpp_templates:
    var_make: |-
        <%! from gnuradio.upolar import choice, dialogs %>\
        <% name = choice.code_name(str(purpose), length(), rate(), k(), rnti(), code_file()) %>\
        ${id} = ${ dialogs.cpp(repr(str(name))) };

documentation: >-
    Chooses a code once, for both ends. In an encoder, a decoder or a modem, set Code to "Variable,
    name or file" and type this block's id below it. With the id my_code, expressions can use
    my_code.k, my_code.n and my_code.rate.


    Any channel: for noise, bursts, impulses, fades and echoes. Plain noise: a few tenths of a dB
    better there, and worse elsewhere. Any size and 5G NR: any length and payload that the family
    allows; an RNTI of 'any', in quotes, is for blind search. From a file: one from `upolar design`.

file_format: 1
