/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The paper's statements about its data structures. */
#include "support/channels.h"

#include "decode/cea.h"
#include "decode/phase_tracker.h"

#define COPIES 6

typedef struct {
    arena memory;
    pool numbers;
    cea_family family;
    cea *copies[COPIES];
} fixture;

static void set_up(fixture *f, unsigned order)
{
    f->memory = (arena){0};
    upolar_cea_family_init(&f->family, &f->memory, order, COPIES);
    pool_init(&f->numbers, &f->memory, COPIES * cea_most_objects(&f->family) + 1, sizeof(size_t),
              16);
    for (unsigned i = 0; i < COPIES; i++) {
        f->copies[i] = upolar_arena_take(&f->memory, 1, cea_bytes(&f->family));
        upolar_cea_init(&f->family, f->copies[i]);
    }
}

static void write_number(fixture *f, cea *array, size_t index, size_t value)
{
    size_t *number = pool_take(&f->numbers);
    *number = value;
    upolar_cea_write(&f->family, array, index, (cea_object){{number, NULL}});
}

static size_t number_in(cea_object object)
{
    return *(const size_t *)object.branch[0];
}

static void assert_holds(const cea_object *objects, size_t count, size_t first)
{
    for (size_t i = 0; i < count; i++)
        assert_int_equal(number_in(objects[i]), first + i);
}

static void the_papers_example(void **state)
{
    (void)state;
    fixture f;
    set_up(&f, 4);
    cea *array = f.copies[0];
    for (size_t i = 0; i < 16; i++)
        write_number(&f, array, i, 100 + i);
    for (size_t i = 0; i <= 11; i++)
        write_number(&f, array, i, i);
    assert_holds(array->arrays[3], 8, 0);
    assert_holds(array->arrays[1], 2, 8);
    assert_holds(array->arrays[0], 1, 10);
    assert_holds(&array->last_value, 1, 11);
    assert_holds(array->arrays[4] + 12, 4, 112);
    for (size_t j = 0; j < 16; j++)
        assert_int_equal(number_in(upolar_cea_read(&f.family, array, j)), j <= 11 ? j : 100 + j);
    write_number(&f, array, 12, 12);
    assert_holds(array->arrays[2], 4, 8);
    upolar_arena_free(&f.memory);
}

/* A write to the next index changes one array, and a write to the same index none. */
static void the_theorem_on_writes(void **state)
{
    (void)state;
    for (unsigned order = 1; order <= 6; order++) {
        fixture f;
        set_up(&f, order);
        cea *array = f.copies[0];
        cea *before = f.copies[1];
        write_number(&f, array, 0, 0);
        for (size_t step = 2; step < (size_t)6 << order; step++) {
            const size_t i = array->last_index;
            const size_t j = step / 2 % ((size_t)1 << order);
            unsigned changed = j == 0 ? order : 0;
            for (unsigned tau = 0; tau < order; tau++)
                changed = j >> tau & ~i >> tau & 1U ? tau : changed;
            upolar_cea_copy(&f.family, array, before);
            write_number(&f, array, j, step);
            for (unsigned tau = 0; tau <= order; tau++)
                assert_int_equal(array->arrays[tau] != before->arrays[tau],
                                 i != j && tau == changed);
            upolar_cea_clear(&f.family, before);
        }
        upolar_arena_free(&f.memory);
    }
}

static size_t count_spare(const pool *buffers)
{
    size_t count = 0;
    for (void *buffer = buffers->spare; buffer; buffer = pool_header_of(buffer)->next_spare)
        count++;
    return count;
}

static void copies_behave_as_plain_arrays_within_their_pools(void **state)
{
    (void)state;
    uint64_t random = 3;
    for (unsigned order = 0; order <= 5; order++) {
        const size_t size = (size_t)1 << order;
        size_t plain[COPIES][32] = {{0}};
        fixture f;
        set_up(&f, order);
        for (size_t step = 0; step < 40 * size; step++) {
            const size_t from = random_next(&random) % COPIES;
            const size_t to = random_next(&random) % COPIES;
            if (from != to && step % 7 == 0 && step < 30 * size) {
                upolar_cea_clear(&f.family, f.copies[to]);
                upolar_cea_copy(&f.family, f.copies[from], f.copies[to]);
                memcpy(plain[to], plain[from], sizeof plain[to]);
            }
            for (unsigned i = 0; i < COPIES; i++)
                write_number(&f, f.copies[i], step % size,
                             plain[i][step % size] = random_next(&random));
            for (unsigned i = 0; i < COPIES; i++)
                for (size_t j = 0; j < size && j <= step; j++)
                    assert_int_equal(number_in(upolar_cea_read(&f.family, f.copies[i], j)),
                                     plain[i][j]);
        }
        for (unsigned i = 0; i < COPIES; i++)
            upolar_cea_clear(&f.family, f.copies[i]);
        assert_in_range(f.numbers.used, COPIES, f.numbers.capacity);
        assert_int_equal(count_spare(&f.numbers), f.numbers.used);
        for (unsigned tau = 0; tau <= order; tau++) {
            assert_in_range(f.family.arrays[tau].used, 0, f.family.arrays[tau].capacity);
            assert_int_equal(count_spare(&f.family.arrays[tau]), f.family.arrays[tau].used);
        }
        upolar_arena_free(&f.memory);
    }
}

static void assert_cyclic_order(const slow_stage *stage)
{
    size_t last[MAX_LAYERS] = {0};
    size_t decided[8][128] = {{0}};
    for (size_t phase = 0; phase < stage->length; phase++) {
        phase_tracker tracker;
        track_decision(stage, phase, &tracker);
        for (unsigned layer = tracker.lowest; layer <= stage->depth; layer++) {
            const unsigned order = branc_order(stage, layer);
            for (unsigned i = 0; i < tracker.layers[layer].count; i++) {
                const branch_phase update = tracker.layers[layer].updates[i];
                const size_t index = branc_index(order, update.branch);
                assert_true(index == last[layer] ||
                            index == (last[layer] + 1) % ((size_t)1 << order));
                assert_int_equal(update.phase, decided[layer][update.branch]++);
                last[layer] = index;
            }
        }
    }
    /* So two updates a layer were enough to reach every phase of every branch, in order. */
    for (unsigned layer = 0; layer <= stage->depth; layer++)
        for (size_t branch = 0; branch < (size_t)1 << (stage->depth - layer); branch++)
            assert_int_equal(decided[layer][branch], stage->base << layer);
}

static void the_lemma_on_bit_reversed_cyclic_order(void **state)
{
    (void)state;
    static const size_t papers_order[] = {0, 4, 2, 6, 1, 5, 3, 7};
    for (size_t i = 0; i < 8; i++)
        assert_int_equal(branc_index(3, 2 * papers_order[i]), i);
    for (size_t lateral = 0; lateral <= 5; lateral++)
        for (size_t medial = 2; medial <= 12; medial += 2)
            for (unsigned depth = 0; depth <= 7; depth++)
                assert_cyclic_order(&(slow_stage){lateral, medial, depth, 2 * lateral + medial,
                                                  (2 * lateral + medial) << depth});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_example),
        cmocka_unit_test(the_theorem_on_writes),
        cmocka_unit_test(copies_behave_as_plain_arrays_within_their_pools),
        cmocka_unit_test(the_lemma_on_bit_reversed_cyclic_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
