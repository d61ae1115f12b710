/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_READER_H
#define UPOLAR_MODEM_BURST_READER_H

/* Reads a header where the search has a candidate, and later the body that the header names. */

#include "decode/engine.h"
#include "modem/burst/unit_search.h"
#include "sync/sync.h"

typedef struct {
    burst_header header;
    burst_track track;
} found_burst;

typedef struct {
    header_coder coder;
    upolar_engine *engine; /* the header's */
    float header_llrs[MAX_HEADER_CODE_BITS];
    burst_sync sync;
    multipath channel;
    bool swapped; /* as in the last header */
} burst_reader;

/* The reader must start zeroed, and be released after a failure too. */
upolar_status upolar_reader_init(burst_reader *reader, unsigned user_bits, double rolloff,
                                 unsigned oversampling, upolar_error *error);
void upolar_reader_release(burst_reader *reader);

/* Also makes room for the burst, and fails if memory is short. */
bool upolar_read_header(burst_reader *reader, const sample_view *view,
                        const unit_candidate *candidate, found_burst *found);
void upolar_read_body(burst_reader *reader, const sample_view *view, const found_burst *found,
                      heard_burst *burst);

#endif
