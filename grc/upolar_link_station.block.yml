# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_link_station
label: Universal Polar Link Station
category: '[Universal Polar]/Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: raw
    default: '1'
-   id: peer
    label: Peer
    dtype: raw
    default: '2'
-   id: preset
    label: Preset
    dtype: enum
    default: None
    options: [None, $quoted_presets]
    option_labels: [None, $preset_labels]
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
    hide: ${ 'none' if str(preset) == 'None' else 'all' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '48000'
-   id: type
    label: Samples
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [I/Q, Real audio]
    hide: part
-   id: audio_centre
    label: Audio Centre (Hz)
    dtype: real
    default: '1500'
    hide: ${ 'none' if str(type) == 'float' else 'all' }
-   id: turnaround
    label: Turnaround (s)
    category: Timing
    dtype: real
    default: '0.1'
    hide: part
-   id: key_delay
    label: Key Delay (s)
    category: Timing
    dtype: real
    default: '0'
    hide: part
-   id: vox
    label: Key Delay Holds
    category: Timing
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Silence, A tone for VOX]
    hide: part
-   id: latency
    label: Latency (s)
    category: Timing
    dtype: real
    default: '0.5'
    hide: part
-   id: max_burst
    label: Longest Burst (s)
    category: Timing
    dtype: real
    default: '15'
    hide: part
-   id: patience
    label: Give Up After (s)
    category: Timing
    dtype: real
    default: '300'
    hide: part
-   id: key_tail
    label: Key Tail (s)
    category: Timing
    dtype: real
    default: '0'
    hide: part
-   id: wait_for_key
    label: Wait for key_ready
    category: Timing
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: broadcast_lifetime
    label: Broadcast Lifetime (s)
    category: Timing
    dtype: raw
    default: 'None'
    hide: part
-   id: max_offset
    label: Max Offset (symbol rates)
    dtype: raw
    default: 'None'
    hide: part
-   id: call
    label: Call Sign
    category: Calls
    dtype: string
    default: ''
    hide: ${ 'none' if call else 'part' }
-   id: morse
    label: Identify in Morse
    category: Calls
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: id_interval
    label: Identify Every (s)
    category: Calls
    dtype: raw
    default: 'None'
    hide: part
-   id: call_patience
    label: Stop Calling After (s)
    category: Calls
    dtype: raw
    default: 'None'
    hide: part
-   id: ignore_busy
    label: Begin Over Other Modes
    category: Calls
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: queue_limit
    label: Queue Limit (bytes)
    category: Advanced
    dtype: int
    default: '4194304'
    hide: part
-   id: broadcast_rate
    label: Broadcast Rate (bits/symbol)
    category: Advanced
    dtype: real
    default: '0.5'
    hide: part
-   id: list_size
    label: List Size
    category: Advanced
    dtype: int
    default: '8'
    hide: part
-   id: seed
    label: Backoff Seed
    category: Advanced
    dtype: raw
    default: 'None'
    hide: part

inputs:
-   label: heard
    domain: stream
    dtype: ${ type }
-   domain: message
    id: in
    optional: true
-   domain: message
    id: command
    optional: true

outputs:
-   label: sent
    domain: stream
    dtype: ${ type }
-   domain: message
    id: out
    optional: true
-   domain: message
    id: undelivered
    optional: true
-   domain: message
    id: key
    optional: true
-   domain: message
    id: status
    optional: true
-   domain: message
    id: events
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.link_station(
            ${address}, ${peer}, ${sps if str(preset) == 'None' else None}, preset=${preset},
            sample_rate=${sample_rate}, audio_centre=${audio_centre if str(type) == 'float' else None},
            max_offset=${max_offset}, vox=${vox}, wait_for_key=${wait_for_key},
            call=${call} or None, morse=${morse}, ignore_busy=${ignore_busy},
            queue_limit=${queue_limit}, broadcast_rate=${broadcast_rate}, list_size=${list_size},
            seed=${seed},
            seconds=dict(
                turnaround=${turnaround}, key_delay=${key_delay}, key_tail=${key_tail},
                latency=${latency}, max_burst=${max_burst}, patience=${patience},
                broadcast_lifetime=${broadcast_lifetime}, id_interval=${id_interval},
                call_patience=${call_patience}))

documentation: >-
    One half-duplex station, between a radio's source and its sink. PDUs on 'in' reach the peer once
    and in order, at the rate that the channel allows. With a Peer of None, or 'broadcast' in their
    metadata, they are sent once to everyone. Nothing is encrypted or authenticated.


    The output is a burst or exact zeros. The latency must cover all buffers from this block to the
    peer's; those of a half-duplex SDR Source and Sink are added by themselves. Both ends need the
    same band and timing. None stands for the link's own default.


    A PDU that finds the queue full, or is given up, comes back on 'undelivered' with a 'reason'.
    'key' tells when to key the transmitter, as the samples reach the sink; Key Tail covers the
    sink's own buffers. 'status' has the SNR, the rate, the retries and the room in the queue.


    With a Call Sign and a Peer of None it answers calls, and 'events' tells of them. 'command' takes
    the pairs (connect, call sign) and (listen, truth value), and the symbols disconnect, abort,
    key_ready and key_failed.

file_format: 1
