# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_link_station
label: Universal Polar Link Station
category: '[Universal Polar]/Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: int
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
    option_labels: [None, HF wide, HF narrow]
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

inputs:
-   label: heard
    domain: stream
    dtype: ${ type }
-   domain: message
    id: in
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

asserts:
- ${ 0 <= address <= 254 }
- ${ peer is None or (0 <= peer <= 254 and peer != address) }
- ${ sps >= 2 }
- ${ sample_rate > 0 and latency > 0 and turnaround >= 0 }
- ${ 0 <= key_delay < max_burst <= patience / 2 }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.link_station(
            ${address}, ${peer}, ${sps if str(preset) == 'None' else None}, preset=${preset},
            sample_rate=${sample_rate}, audio_centre=${audio_centre if str(type) == 'float' else None},
            vox=${vox},
            **{name: round(seconds * (${sample_rate})) for name, seconds in dict(
                turnaround=${turnaround}, key_delay=${key_delay}, latency=${latency},
                max_burst=${max_burst}, patience=${patience}).items()})

documentation: >-
    One half-duplex station, between a radio's source and its sink. PDUs on 'in' reach the peer once
    and in order, at the rate that the channel allows. With a Peer of None, or 'broadcast' in their
    metadata, they are sent once to everyone. Nothing is encrypted or authenticated.


    The output is a burst or exact zeros. The latency must cover all buffers from this block to the
    peer's. Both ends need the same band and timing.


    A PDU that finds the queue of 4 MiB full, or is given up, comes back on 'undelivered' with a
    'reason'. 'key' tells when to key the transmitter. 'status' has the SNR, the rate, the retries
    and the room in the queue.

file_format: 1
