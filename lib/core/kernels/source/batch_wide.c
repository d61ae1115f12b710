/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Two batches at once, whose rows together fill a register of AVX-512. */
#define WIDE_ROWS
#include "kernels/source/batch_walk.h"

uint64_t KERNEL(batch_decode_wide)(const batch_job *job)
{
    return decode_frames(job);
}
