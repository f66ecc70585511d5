#include "client/bench/pattern.h"

#include <hiredis/sds.h>
#include <stdlib.h>

#include "base/number.h"
#include "client/program.h"

/* `inside` is what stands between the braces. */
static struct piece read_placeholder(struct slice inside)
{
    static const char *const names[] = {
        [PIECE_KEY] = "key",   [PIECE_LATER] = "later", [PIECE_INDEX] = "index",
        [PIECE_RANK] = "rank", [PIECE_SCORE] = "score", [PIECE_VALUE] = "value"};

    const struct slice name = slice_take(inside, strcspn(inside.ptr, "+/%}"));
    struct piece piece = {.kind = PIECE_KEY, .operation = '+'};
    while (piece.kind < COUNT_OF(names) && !slice_is(name, names[piece.kind]))
        piece.kind++;
    if (piece.kind == COUNT_OF(names))
        die_usage("{%.*s} is none of {key}, {later}, {index}, {rank}, {score} and {value}; {{ is a "
                  "plain {",
                  (int)inside.len, inside.ptr);
    if (name.len == inside.len)
        return piece;

    piece.operation = inside.ptr[name.len];
    if (piece.kind == PIECE_KEY || piece.kind == PIECE_LATER || piece.kind == PIECE_VALUE ||
        !number_parse_unsigned(slice_skip(inside, name.len + 1), &piece.operand) ||
        piece.operand == 0 || piece.operand > INT64_MAX / 2)
        die_usage("{%.*s}: arithmetic takes index, rank or score, and a number above 0",
                  (int)inside.len, inside.ptr);
    return piece;
}

/* Takes one piece from the front of *rest. */
static struct piece read_piece(struct slice *rest)
{
    const struct slice text = *rest;
    if (slice_starts_with(text, SLICE("{{"))) {
        *rest = slice_skip(text, 2);
        return (struct piece){.kind = PIECE_TEXT, .text = slice_take(text, 1)};
    }
    const bool placeholder = text.ptr[0] == '{';
    const char *end = memchr(text.ptr, placeholder ? '}' : '{', text.len);
    if (placeholder && !end)
        die_usage("'%s' lacks a }; {{ is a plain {", text.ptr);
    const struct slice taken = slice_take(text, end ? (size_t)(end - text.ptr) : text.len);
    *rest = slice_skip(text, taken.len + placeholder);
    return placeholder ? read_placeholder(slice_skip(taken, 1))
                       : (struct piece){.kind = PIECE_TEXT, .text = taken};
}

static void add_word(struct pattern *p, struct slice word, bool *seen_key)
{
    buffer_append(&p->tail, SLICE("$"));
    if (!memchr(word.ptr, '{', word.len)) {
        buffer_printf(&p->tail, "%zu\r\n", word.len);
        buffer_append(&p->tail, word);
    } else {
        struct argument *a = &p->arguments[p->argument_count++];
        a->lead = p->tail;
        p->tail = new_buffer();
        for (struct slice rest = word; rest.len > 0; a->piece_count++) {
            if (a->piece_count == MOST_PIECES)
                die_usage("'%s' has more than %d parts", word.ptr, MOST_PIECES);
            struct piece *piece = &a->pieces[a->piece_count];
            *piece = read_piece(&rest);
            piece->draws = *seen_key;
            *seen_key |= piece->kind == PIECE_KEY;
        }
    }
    buffer_append(&p->tail, SLICE("\r\n"));
}

void pattern_init(struct pattern *p, const char *source)
{
    *p = (struct pattern){.weight = 1, .tail = new_buffer()};
    const char *command = source;
    const size_t digits = strspn(source, "0123456789");
    if (digits > 0 && source[digits] == ':') {
        char *weight = must(strndup(source, digits));
        p->weight = (uint32_t)flag_count("a command's weight", weight, 1, 10000);
        free(weight);
        command += digits + 1;
    }
    p->words = sdssplitargs(command, &p->word_count);
    if (!p->words || p->word_count == 0)
        die_usage("the command '%s' %s", source, p->words ? "is empty" : "has unbalanced quotes");

    p->arguments = must_calloc((size_t)p->word_count, sizeof *p->arguments);
    buffer_printf(&p->tail, "*%d\r\n", p->word_count);
    bool seen_key = false;
    for (int i = 0; i < p->word_count; i++)
        add_word(p, (struct slice){p->words[i], sdslen(p->words[i])}, &seen_key);
}

void pattern_fini(struct pattern *p)
{
    for (size_t i = 0; i < p->argument_count; i++)
        buffer_fini(&p->arguments[i].lead);
    free(p->arguments);
    buffer_fini(&p->tail);
    sdsfreesplitres(p->words, p->word_count);
}
