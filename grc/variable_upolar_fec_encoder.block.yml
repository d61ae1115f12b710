# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_upolar_fec_encoder
label: Universal Polar Encoder Definition
category: '[Universal Polar]/FEC API'
flags: [show_id, python]

parameters:
-   id: ndim
    label: Parallelism
    dtype: enum
    default: '0'
    options: ['0', '1', '2']
-   id: dim1
    label: Dimension 1
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 1 else 'all' }
-   id: dim2
    label: Dimension 2
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 2 else 'all' }
-   id: code
    label: Code
    dtype: enum
    default: universal-4096-r33
    options: [auto, file, $codes]
    option_labels: [auto, "Variable, name or file"]
-   id: code_file
    label: Variable, Name or File
    dtype: file_open
    default: ''
    hide: ${ 'none' if code == 'file' else 'all' }
-   id: rate
    label: Rate
    dtype: real
    default: '0.5'
    hide: ${ 'none' if code == 'auto' else 'all' }
-   id: mtu
    label: MTU (bytes)
    dtype: int
    default: '1500'
    hide: part

# GRC needs only the shape of the value; making real objects would slow every edit.
value: ${ ['object', ['object'] * dim1, [['object'] * dim2] * dim1][int(ndim)] }

asserts:
- ${ upolar.dialogs.accepts(upolar.fec_encoder, code_file if code == 'file' else str(code), mtu, rate=rate if code == 'auto' else None) }
- ${ dim1 >= 1 and dim2 >= 1 }

templates:
    imports: from gnuradio import upolar
    var_make: |-
        self.${id} = ${id} = ${ '[' * int(ndim) }upolar.fec_encoder(
            ${ code_file if code == 'file' else repr(str(code)) },
        % if code == 'auto':
            rate=${rate},
        % endif
            mtu=${mtu})\
        % if int(ndim) == 2:
         for _ in range(${dim2})]\
        % endif
        % if int(ndim) >= 1:
         for _ in range(${dim1})]\
        % endif

documentation: >-
    An encoder for GNU Radio's FEC API: give its id to an FEC encoder block, in place of any
    other definition. With any code but "auto", tagged and asynchronous packets are split over
    frames, and zeros complete the last.


    Parallelism: 0 gives one object, 1 a list of Dimension 1 objects, and 2 a list of that many
    lists of Dimension 2. The BER curve generator needs one entry per Es/N0.


    Code: "auto" fits a code of the given Rate to each packet, which then comes back at its own
    length. Or a ready-made code, named by its length and its rate in hundredths. Or "Variable,
    name or file" for a Code variable's id, a name such as fitted:k=100,n=300, or a file from
    `upolar design`. Both ends must use the same.


    MTU: that of the tagged or asynchronous block. A packet is never padded past it.

file_format: 1
