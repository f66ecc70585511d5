#include "client/bench/workload.h"

#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"
#include "client/request.h"

enum { VALUE_WINDOWS = 4096, SCORES = 1000000000 };

void workload_init(struct workload *w, const struct options *options)
{
    *w = (struct workload){.options = options, .used = KEYS_AHEAD, .random = {~options->seed}};
    w->patterns = must_calloc(options->command_count, sizeof *w->patterns);
    for (size_t i = 0; i < options->command_count; i++) {
        pattern_init(&w->patterns[i], options->commands[i]);
        w->total_weight += w->patterns[i].weight;
    }
    keys_init(&w->keys, options->shape, options->word_file,
              (uint64_t)options->first_key + options->keys);
    order_init(&w->order, options, &w->keys);

    const size_t letters = (size_t)options->value_max + VALUE_WINDOWS;
    w->letters = must_calloc(letters, 1);
    for (size_t i = 0; i < letters; i++)
        w->letters[i] = (char)('a' + draw_below(&w->random, 26));
}

void workload_fini(struct workload *w)
{
    for (size_t i = 0; i < w->options->command_count; i++)
        pattern_fini(&w->patterns[i]);
    free(w->patterns);
    free(w->letters);
    order_fini(&w->order);
    keys_fini(&w->keys);
}

static uint32_t next_lot(struct workload *w)
{
    if (!w->options->in_turn)
        return draw_below(&w->random, w->total_weight);
    const uint32_t lot = w->turn;
    w->turn = (lot + 1) % w->total_weight;
    return lot;
}

static const struct pattern *next_pattern(struct workload *w)
{
    const struct pattern *p = w->patterns;
    if (w->options->command_count > 1)
        for (uint32_t lot = next_lot(w); lot >= p->weight; p++)
            lot -= p->weight;
    return p;
}

static uint32_t next_key(struct workload *w)
{
    if (w->used == KEYS_AHEAD) {
        for (size_t i = 0; i < KEYS_AHEAD; i++)
            w->drawn[i] = order_next(&w->order);
        keys_prefetch(&w->keys, w->drawn, KEYS_AHEAD);
        w->used = 0;
    }
    return w->drawn[w->used++];
}

static struct slice next_value(struct workload *w)
{
    const struct options *o = w->options;
    const uint32_t extra = draw_below(&w->random, o->value_max - o->value_min + 1);
    return (struct slice){w->letters + draw_below(&w->random, VALUE_WINDOWS), o->value_min + extra};
}

static struct slice spell_number(const struct piece *piece, uint64_t n, char *scratch)
{
    if (piece->operation == '+')
        n += piece->operand;
    else if (piece->operation == '/')
        n /= piece->operand;
    else
        n %= piece->operand;
    return number_format(scratch, (int64_t)n);
}

static struct slice spell(struct workload *w, const struct piece *piece, uint32_t *key,
                          char scratch[KEY_TEXT_MAX])
{
    switch (piece->kind) {
    case PIECE_KEY:
        if (piece->draws)
            *key = next_key(w);
        return keys_spell(&w->keys, *key, scratch);
    case PIECE_LATER:
        *key += draw_below(&w->random, w->options->first_key + w->options->keys - *key);
        return keys_spell(&w->keys, *key, scratch);
    case PIECE_INDEX:
    case PIECE_RANK:
        return spell_number(piece, (uint64_t)*key + (piece->kind == PIECE_RANK), scratch);
    case PIECE_SCORE:
        return spell_number(piece, draw_below(&w->random, SCORES), scratch);
    case PIECE_VALUE:
        return next_value(w);
    default:
        return piece->text;
    }
}

static void write_argument(struct workload *w, const struct argument *a, uint32_t *key,
                           struct buffer *to)
{
    char scratch[MOST_PIECES][KEY_TEXT_MAX];
    struct slice parts[MOST_PIECES];
    const size_t count = a->piece_count;
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        parts[i] = spell(w, &a->pieces[i], key, scratch[i]);
        length += parts[i].len;
    }
    buffer_append(to, buffer_slice(&a->lead));
    request_length(to, length);
    for (size_t i = 0; i < count; i++)
        buffer_append(to, parts[i]);
}

void workload_write(struct workload *w, struct buffer *to, uint32_t count)
{
    while (count-- > 0) {
        const struct pattern *p = next_pattern(w);
        uint32_t key = next_key(w);
        for (size_t i = 0; i < p->argument_count; i++)
            write_argument(w, &p->arguments[i], &key, to);
        buffer_append(to, buffer_slice(&p->tail));
    }
}
