/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_DSP_H
#define UPOLAR_KERNELS_DSP_H

/* The kernels of the front end, the search and the synchronisers: a part of KERNEL_LIST. */

#define DSP_KERNELS(X)

#endif
