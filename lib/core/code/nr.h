/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_NR_H
#define UPOLAR_CODE_NR_H

/* The polar codes of 5G NR: 3GPP TS 38.212. k is the standard's A, and n its E or G. */

#include <upolar/code.h>

#define NR_ANY_RNTI (-1)
#define NR_BCH_K 32
#define NR_BCH_N 864

upolar_code *upolar_code_nr_uci(size_t n, size_t k, upolar_error *error);
/* `rnti` is from 0 to 65535, or NR_ANY_RNTI. */
upolar_code *upolar_code_nr_dci(size_t n, size_t k, long rnti, upolar_error *error);
upolar_code *upolar_code_nr_bch(upolar_error *error);

#endif
