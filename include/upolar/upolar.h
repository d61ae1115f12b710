/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_UPOLAR_H
#define UPOLAR_UPOLAR_H

/* libupolar: universal polar codes with list decoding. Start with common.h. */

#include <upolar/baseband.h>
#include <upolar/channel.h>
#include <upolar/code.h>
#include <upolar/common.h>
#include <upolar/decoder.h>
#include <upolar/decoding.h>
#include <upolar/design.h>
#include <upolar/encoder.h>
#include <upolar/error_counter.h>
#include <upolar/estimate.h>
#include <upolar/fading.h>
#include <upolar/file_collector.h>
#include <upolar/file_decoder.h>
#include <upolar/frame_sync.h>
#include <upolar/front_end.h>
#include <upolar/guarantee.h>
#include <upolar/import.h>
#include <upolar/link.h>
#include <upolar/modem.h>
#include <upolar/packet.h>
#include <upolar/shaping.h>
#include <upolar/stream.h>
#include <upolar/symbols.h>
#include <upolar/transform.h>
#include <upolar/trial.h>
#include <upolar/tuning.h>
#include <upolar/waveform.h>

#endif
