# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_file_sender
label: Universal Polar File Sender
category: '[Universal Polar]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: packet_size
    label: Packet Bytes
    dtype: int
    default: '1000'
-   id: repeat
    label: Times
    dtype: int
    default: '1'

outputs:
-   domain: message
    id: out

asserts:
- ${ upolar.dialogs.accepts(upolar.transfer.check_sending, packet_size, repeat) }

templates:
    imports: from gnuradio import upolar
    make: upolar.file_sender(${path}, ${packet_size}, ${repeat})

documentation: >-
    Cuts a file into PDUs for a Universal Polar Transmitter, and ends when it has given them. Each
    tells its place, and the last holds the file's size and digest.


    Packet Bytes: 48 to 65536, of which 4 tell the place. The receiver need not know it.


    Times: the whole file is sent so often. The receiver fills its gaps from the later times.

file_format: 1
