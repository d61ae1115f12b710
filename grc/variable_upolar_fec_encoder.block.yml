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
    options: [$codes, file]
-   id: code_file
    label: Code File
    dtype: file_open
    default: ''
    hide: ${ 'none' if code == 'file' else 'all' }
-   id: mtu
    label: MTU (bytes)
    dtype: int
    default: '1500'
    hide: part

# GRC needs only the shape of the value; making real objects would slow every edit.
value: ${ ['object', ['object'] * dim1, [['object'] * dim2] * dim1][int(ndim)] }

asserts:
- ${ upolar.dialogs.code_is_known(code, code_file) }
- ${ dim1 >= 1 and dim2 >= 1 }
- ${ mtu >= 1 }

templates:
    imports: from gnuradio import upolar
    var_make: |-
        self.${id} = ${id} = ${ '[' * int(ndim) }upolar.fec_encoder(
            ${ code_file if code == 'file' else repr(str(code)) },
            mtu=${mtu})\
        % if int(ndim) == 2:
         for _ in range(${dim2})]\
        % endif
        % if int(ndim) >= 1:
         for _ in range(${dim1})]\
        % endif

documentation: >-
    An encoder for GNU Radio's FEC API: give its id to an FEC encoder block, in place of any
    other definition. Tagged and asynchronous packets are split over frames, and zeros complete
    the last.


    Parallelism: 0 gives one object, 1 a list of Dimension 1 objects, and 2 a list of that many
    lists of Dimension 2. The BER curve generator needs one entry per Es/N0.


    Code: a ready-made code, named by its length and its rate in hundredths, or "file" for one
    from `upolar design`. Both ends must use the same. Code File also takes a variable that
    holds a path or a name.


    MTU: that of the tagged or asynchronous block. A packet is never padded past it.

file_format: 1
