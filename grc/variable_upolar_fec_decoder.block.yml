# SPDX-License-Identifier: GPL-3.0-or-later
id: variable_upolar_fec_decoder
label: Universal Polar Decoder Definition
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
-   id: channel
    label: Channel
    dtype: string
    default: auto
    options: [auto, llr, $channels]
-   id: list_size
    label: List Size
    dtype: int
    default: '8'
-   id: adaptive
    label: Adaptive List
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: precise
    label: Precise
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: method
    label: Method
    dtype: enum
    default: default
    options: [default, exact, multistage, parity, blind]
    option_labels: [Default, Exact, Multistage, Parity, Blind]
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: work_budget
    label: Work Budget
    dtype: real
    default: '0'
    hide: part

# GRC needs only the shape of the value; making real objects would slow every edit.
value: ${ ['object', ['object'] * dim1, [['object'] * dim2] * dim1][int(ndim)] }

asserts:
- ${ upolar.dialogs.accepts(upolar.fec_decoder, code_file if code == 'file' else str(code), channel, list_size, method=str(method), threads=threads, work_budget=work_budget, rate=rate if code == 'auto' else None) }
- ${ dim1 >= 1 and dim2 >= 1 }

templates:
    imports: from gnuradio import upolar
    var_make: |-
        self.${id} = ${id} = ${ '[' * int(ndim) }upolar.fec_decoder(
            ${ code_file if code == 'file' else repr(str(code)) },
            ${channel},
            ${list_size},
        % if code == 'auto':
            rate=${rate},
        % endif
            adaptive=${adaptive},
            precise=${precise},
            method='${method}',
            threads=${threads},
            work_budget=${work_budget})\
        % if int(ndim) == 2:
         for _ in range(${dim2})]\
        % endif
        % if int(ndim) >= 1:
         for _ in range(${dim1})]\
        % endif

documentation: >-
    A decoder for GNU Radio's FEC API: give its id to an FEC decoder block, in place of any
    other definition. Leave its puncture pattern at '11'. With any code but "auto", tagged and
    asynchronous packets must be whole frames.


    Parallelism: 0 gives one object, 1 a list of Dimension 1 objects, and 2 a list of that many
    lists of Dimension 2. The BER curve generator needs one entry per Es/N0.


    Code: "auto" fits a code of the given Rate to each packet, which then comes back at its own
    length. Or a ready-made code, named by its length and its rate in hundredths. Or "Variable,
    name or file" for a Code variable's id, a name such as fitted:k=100,n=300, or a file from
    `upolar design`. Both ends must use the same.


    Channel: auto learns it from the samples, and llr takes log-likelihood ratios. Choose a
    reference channel, or type a string such as awgn:sigma=0.8 or the path of a channel file.
    A positive sample means 1.


    List Size: 1 to 4096 paths. With Adaptive List, the list grows only while the CRC fails.


    Precise: no arithmetic shortcuts.


    Method: Default suits the code. Exact is the paper's decoder, and Parity that of the
    universal codes. Blind ignores the channel's memory.


    Threads: frames decoded at once. They still come out in order.


    Work Budget: the mean number of list paths that a frame may cost, or 0 for no limit. It
    keeps a run of hopeless frames from stalling a live receiver.

file_format: 1
