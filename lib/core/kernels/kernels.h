/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_KERNELS_H
#define UPOLAR_KERNELS_KERNELS_H

/*
 * The table of vector kernels. Each is written once, in source/, and compiled for every
 * instruction set; all sets give the same bits.
 *
 * A block is 16 lanes. A block of datums is laid out as [u][s][s'][lane], or with one state as a
 * single LLR per lane. Inside the decoder a positive LLR means 0, so that a sign bit is a decision.
 * A block of bits is a `lane_bits` whose bit i belongs to lane i.
 */

#include "kernels/batch.h"
#include "kernels/dsp.h"
#include "kernels/learning.h"
#include "kernels/multipath.h"
#include "kernels/nodes.h"
#include "kernels/noise.h"
#include "kernels/trellis.h"

#define SUBTREE 32     /* fast-stage nodes up to this size hold list paths in their lanes */
#define SHORT_LIST 256 /* longer lists have a kernel of their own, whose arrays are larger */
#define TINY 1e-37F    /* stands for a probability that underflowed */
#define CERTAIN 1e4F   /* the LLR of a shortened symbol */
#define NO_PATH 1e30F  /* the metric of a free place in the list; negated, of a lane beyond it */

/* What datums are, and how exactly they are combined. */
typedef struct {
    unsigned states;
    bool precise;
    bool rough; /* LLRs are combined as for one path: enough for a pass that is not the last */
} datum_form;

/* Floats per lane. */
static inline size_t datum_size(unsigned states)
{
    return states == 1 ? 1 : (size_t)2 * states * states;
}

/* One pass through the fast stage. */
typedef struct {
    const uint8_t *kinds;
    size_t first_phase;
    bool has_checks;
    uint32_t seed;
    uintptr_t ahead; /* where a float for each phase will probably be needed next; never read */
    const uint32_t *masks; /* of each check phase; NULL for those of the seed: see base/checks.h */
} hyperphase;

typedef uint16_t path_index;

/* The live paths come first. Each array has room for `limit` paths, in whole blocks. */
typedef struct {
    float *metric;    /* -log probability, less `floor` */
    uint32_t *digest; /* see base/checks.h */
    double floor;
    unsigned live;
    unsigned limit;
    float gap; /* a path this far behind the best is not kept; NO_PATH keeps them all */
} path_list;

typedef struct {
    datum_form form;
    const hyperphase *pass;
    size_t node;   /* in the heap */
    size_t offset; /* its first phase, within the hyperphase */
    unsigned size;
    unsigned width;             /* the most paths that it may end with: from `live` to `limit` */
    const float *const *inputs; /* for each live path, `size` datums */
    float *scratch;             /* 2 * SUBTREE datums for each lane of the list's blocks */
    float *probe;               /* if set: decide 0 throughout, and write here the LLRs ... */
    unsigned probe_size;        /* ... that enter nodes of this size */
} subtree_job;

/* The frame cut into 16 windows, one a lane: symbol lane * steps + t is at [t][lane]. */
typedef struct {
    const trellis *channel;
    size_t steps;   /* even */
    size_t overlap; /* symbols by which a window looks into its neighbours */
    bool precise;
    const float *planes; /* [t][law][lane] */
    const float *priors; /* [t][lane]: log P(x = 1) / P(x = 0), or NULL for zeros */
    float *messages;     /* scratch, [t][s][lane] */
    float *llrs;         /* out, [t][lane]: the same, given all but the symbol's own prior */
} smoothing_job;

/* The forward messages of 16 runs of a channel, whose trellis is without the input's law. */
typedef struct {
    const trellis *channel;
    size_t histories; /* of that law */
    float p_one[MAX_HISTORIES];
    lane_row *given;  /* by state, given the input */
    lane_row *summed; /* by state and history, summed over the input */
    lane_row *next;   /* as many zeros */
} information_job;

/*
 * In the kernels that read `input`, lane i of block b is symbol index[16 b + i]; a negative index
 * stands for a symbol that was not sent. Planes are likelihoods, as [block][law][lane], the largest
 * of a symbol being 1.
 */
#define KERNEL_LIST(X)                                                                             \
    /* A symbol that was not sent is an erasure. */                                                \
    X(void, planes,                                                                                \
      (const trellis *channel, const float *input, const int32_t *index, size_t blocks,            \
       float *planes))                                                                             \
    /* The same, to 6%, for n samples cut into 16 windows of `steps`. */                           \
    X(void, window_planes,                                                                         \
      (const trellis *channel, const float *y, size_t n, size_t steps, float *planes))             \
    /* A symbol that was not sent is a known 0 that leaves the state alone. `scratch` holds one    \
     * block of planes. */                                                                         \
    X(void, symbols,                                                                               \
      (const trellis *channel, const float *input, const int32_t *index, size_t blocks,            \
       float *scratch, float *datums))                                                             \
    /* `symbols` for a linear channel and the bit-reversed order of 2^depth >= 256 symbols. */     \
    X(void, reversed_symbols,                                                                      \
      (const trellis *channel, const float *y, unsigned depth, float *llrs))                       \
    /* Forward-backward smoothing. Returns the log-likelihood of the frame with its known bits. */ \
    X(double, smooth, (const smoothing_job *job))                                                  \
    /* The same for TRELLIS_BURSTS, with LLRs to 0.06. */                                          \
    X(double, smooth_bursts, (const smoothing_job *job))                                           \
    /* To or from a detector's order and sign: out[i] = -llrs[index[i]], within +-CERTAIN, or      \
     * `absent`. */                                                                                \
    X(void, gather_llrs,                                                                           \
      (const float *llrs, const int32_t *index, size_t blocks, float absent, float *out))          \
    /* One step back up the fast stage. From what the code tells of a child's inputs (NULL:        \
     * nothing), writes what it tells of the parent's two halves, whose LLRs are a and b. `minus`  \
     * is the left child's bits if the child is the right one, and else NULL. */                   \
    X(void, ascend,                                                                                \
      (const float *told, const float *a, const float *b, const lane_bits *minus, size_t blocks,   \
       float *out))                                                                                \
    /* A branch's datums from its children's. `minus` is read by plus phases. `out` is distinct.   \
     */                                                                                            \
    X(void, combine,                                                                               \
      (datum_form form, phase_kind kind, const float *a, const float *b, const lane_bits *minus,   \
       size_t blocks, float *out))                                                                 \
    /* The matrices of "A's bit or B's". */                                                        \
    X(void, either, (unsigned states, const float *a, const float *b, size_t blocks, float *out))  \
    /* In place, P[0] = P[bit] and P[1] = 0: all that is left of a finished branch. */             \
    X(void, settle, (unsigned states, const lane_bits *bits, size_t blocks, float *datums))        \
    /* In place, exchanges the roles of 0 and 1 where the bit is set. */                           \
    X(void, flip, (unsigned states, const lane_bits *bits, size_t blocks, float *datums))          \
    /* The LLR of each datum. */                                                                   \
    X(void, marginals, (unsigned states, const float *datums, size_t blocks, float *llrs))         \
    /* -log P(every bit is 0) */                                                                   \
    X(float, cost_of_zeros, (const float *llrs, size_t blocks))                                    \
    /* The sum of the bits' entropies, in nats. */                                                 \
    X(float, entropy, (const float *llrs, size_t blocks))                                          \
    /* Writes the likelier bits and the least |LLR|, and returns -log P(those bits). */            \
    X(float, harden, (const float *llrs, size_t blocks, lane_bits *bits, float *least))            \
    /* List-decodes a small node. Path p then has the node's input bits words[p], and descends     \
     * from origin[p]. */                                                                          \
    X(void, subtree, (const subtree_job *job, path_list *list, uint32_t *words, uint32_t *origin)) \
    /* SC over a node of the heap, of at least SUBTREE LLRs. `scratch` is as long as they are. */  \
    X(void, single_path,                                                                           \
      (const hyperphase *pass, size_t node, const float *llrs, size_t size, float *scratch,        \
       uint32_t *digest, lane_bits *bits))                                                         \
    /* bits_butterfly */                                                                           \
    X(void, butterfly, (uint64_t * bits, size_t words, size_t size))                               \
    /* Packs the bits that `mask` selects; `out` needs one word to spare. */                       \
    X(void, extract, (const uint64_t *bits, const uint64_t *mask, size_t words, uint64_t *out))    \
    /* One bit to a byte. */                                                                       \
    X(void, unpack, (const uint64_t *bits, size_t count, uint8_t *bytes))                          \
    /* Quantises a batch of frames into a row for each symbol, in whole 32s. Row n is a certain 0. \
     */                                                                                            \
    X(void, batch_load, (const batch_input *input, batch_row *rows))                               \
    /* Returns a bit for each frame in which a decision was close. */                              \
    X(uint32_t, batch_decode, (const batch_job *job))                                              \
    X(uint64_t, batch_decode_wide, (const batch_job *job))                                         \
    /* Bit f of each word goes to frame f, whose packed bits lie `stride` blocks after the last's. \
     */                                                                                            \
    X(void, batch_split, (const uint32_t *words, size_t blocks, lane_bits *frames, size_t stride)) \
    /* Adds to the scores, and stops with false once every path is lost. */                        \
    X(bool, batch_score, (const score_job *job, offset_scores *scores))                            \
    /* Refills the source. */                                                                      \
    X(void, noise, (noise_source * source, noise_law law))                                         \
    /* A sample from each of `laws`. The noise is normal reals, or for letters uniform words. */   \
    X(void, emit,                                                                                  \
      (const emission_table *table, const uint32_t *laws, const void *noise, size_t blocks,        \
       float *y))                                                                                  \
    /* One step: writes log P(sample | input, past) / P(sample | past) for a block of planes. */   \
    X(void, information,                                                                           \
      (const information_job *job, const float *planes, lane_bits sent, float *density))           \
    /* Turns the rows' y into (y - centre) * gain, and marks those that are present. */            \
    X(sample_range, normalise, (sample_row * rows, size_t count, float centre, float gain))        \
    /* Adds to each of SUMS rows. */                                                               \
    X(void, survey, (const sample_row *rows, size_t count, sample_range range, lane_row *sums))    \
    /* Adds to `sums`. Without `scratch` (see fit_scratch) it only goes forward. */                \
    X(void, baum_welch,                                                                            \
      (const fit_trellis *model, const sample_row *rows, size_t count, lane_row *scratch,          \
       fit_sums *sums))                                                                            \
    /* Of up to 256 blocks, from y[1] on. */                                                       \
    X(size_sums, sizes, (const float *y, size_t blocks))                                           \
    X(void, condition, (conditioning rule, const float *y, size_t count, float *out))              \
    MULTIPATH_KERNELS(X)                                                                           \
    DSP_KERNELS(X)

/* NOLINTNEXTLINE(bugprone-macro-parentheses): these are parts of a declaration */
#define KERNEL_POINTER(result, name, parameters) result(*name) parameters;

typedef struct {
    const char *name;
    KERNEL_LIST(KERNEL_POINTER)
} kernel_table;

/* Set number `index` of those that this CPU runs, from plain C to the best; NULL past the last. */
const kernel_table *upolar_kernels_at(size_t index);

/* The best set, or the one that UPOLAR_KERNELS names. */
const kernel_table *upolar_kernels_select(upolar_error *error);

/* The same for those who cannot refuse: plain C if that variable is wrong. */
static inline const kernel_table *kernels_or_plain(void)
{
    const kernel_table *kernels = upolar_kernels_select(NULL);
    return kernels ? kernels : upolar_kernels_at(0);
}

/* Denormals are slow, so kernels run with them flushed to 0. Returns the mode to restore. */
uint64_t upolar_flush_denormals(void);
void upolar_restore_float_mode(uint64_t mode);

#endif
