#include "client/bench/keys.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/number.h"
#include "base/random.h"
#include "client/program.h"

enum { LONGEST_WORD = KEY_TEXT_MAX / 2 - 1, MOST_WORDS = 10000000 };

const char *const shape_names[] = {"ids", "hex", "digests", "urls", "words", NULL};

/* One to one, since each step of SplitMix64 is. */
static uint64_t scramble(uint32_t number)
{
    return random_next(&(struct random){number});
}

static char *put(char *to, struct slice text)
{
    copy_bytes(to, text.ptr, text.len);
    return to + text.len;
}

/* Eight decimal digits, a byte each, found by halving all the lanes of one word together. */
static uint64_t decimal_digits(uint32_t n)
{
    const uint64_t fours = (uint64_t)(n / 10000) << 32 | n % 10000;
    const uint64_t hundreds = (fours * 10486 >> 20) & 0x0000007f0000007f;
    const uint64_t twos = hundreds << 16 | (fours - hundreds * 100);
    const uint64_t tens = (twos * 103 >> 10) & 0x000f000f000f000f;
    return (tens << 8 | (twos - tens * 10)) + 0x3030303030303030;
}

static uint64_t hex_digits(uint32_t n)
{
    uint64_t nibbles = n;
    nibbles = (nibbles | nibbles << 16) & 0x0000ffff0000ffff;
    nibbles = (nibbles | nibbles << 8) & 0x00ff00ff00ff00ff;
    nibbles = (nibbles | nibbles << 4) & 0x0f0f0f0f0f0f0f0f;
    const uint64_t letters = (nibbles + 0x0606060606060606) >> 4 & 0x0101010101010101;
    return nibbles + 0x3030303030303030 + letters * ('a' - '9' - 1);
}

/* key:000000012345 */
static char *spell_id(uint32_t number, char *to)
{
    store_be64(to, decimal_digits(number / 100000000));
    put(to, SLICE("key:"));
    store_be64(to + 8, decimal_digits(number % 100000000));
    return to + 16;
}

/* 910a2dec89025cc1 */
static char *spell_hex(uint32_t number, char *to)
{
    const uint64_t bits = scramble(number);
    store_be64(to, hex_digits((uint32_t)(bits >> 32)));
    store_be64(to + 8, hex_digits((uint32_t)bits));
    return to + 16;
}

/* https://shop.example.com/garden/reviews/winter-12345 */
static char *spell_url(uint32_t number, char *to)
{
    static const char *const hosts[] = {"https://www.example.com/",  "https://shop.example.com/",
                                        "https://blog.example.org/", "https://docs.example.net/",
                                        "https://www.example.org/",  "http://archive.example.net/",
                                        "https://news.example.com/", "https://static.example.com/"};
    static const char *const names[] = {
        "articles", "books",    "catalog", "categories", "city",    "events",  "forum",  "garden",
        "guides",   "health",   "history", "images",     "kitchen", "markets", "music",  "news",
        "offers",   "people",   "photos",  "products",   "recipes", "reports", "travel", "reviews",
        "science",  "software", "sport",   "summer",     "support", "topics",  "videos", "winter"};

    uint64_t bits = scramble(number);
    to = put(to, slice_of(hosts[bits % COUNT_OF(hosts)]));
    for (const char *separator = "//-"; *separator; separator++) {
        bits >>= 8;
        to = put(to, slice_of(names[bits % COUNT_OF(names)]));
        *to++ = *separator;
    }
    char digits[NUMBER_TEXT_MAX];
    return put(to, number_format(digits, number));
}

static struct slice word(const struct keys *k, uint32_t i)
{
    return (struct slice){k->words.data + k->starts[i], k->starts[i + 1] - k->starts[i]};
}

static struct slice first_word(const struct keys *k, uint32_t number)
{
    return word(k, number % k->word_count);
}

/* The stride is a prime, so a word meets every partner before it meets one twice. */
static struct slice second_word(const struct keys *k, uint32_t number)
{
    const uint64_t start = scramble(number % k->word_count) >> 32, lap = number / k->word_count;
    return word(k, (uint32_t)((start + lap * 2654435761) % k->word_count));
}

/* Each word alone, and when they run out, each with one partner after another. */
static char *spell_words(const struct keys *k, uint32_t number, char *to)
{
    to = put(to, first_word(k, number));
    if (number < k->word_count)
        return to;
    *to++ = ' ';
    return put(to, second_word(k, number));
}

void keys_prefetch(const struct keys *k, const uint32_t numbers[], size_t count)
{
    for (size_t i = 0; k->shape == SHAPE_WORDS && i < count; i++) {
        __builtin_prefetch(first_word(k, numbers[i]).ptr);
        __builtin_prefetch(second_word(k, numbers[i]).ptr);
    }
}

static const char *spell_in_shape(const struct keys *k, uint32_t number, char *to)
{
    switch (k->shape) {
    case SHAPE_IDS:
        return spell_id(number, to);
    case SHAPE_HEX:
        return spell_hex(number, to);
    case SHAPE_DIGESTS:
        return spell_hex(~number, spell_hex(number, to));
    case SHAPE_URLS:
        return spell_url(number, to);
    default:
        return spell_words(k, number, to);
    }
}

struct slice keys_spell(const struct keys *k, uint32_t number, char to[KEY_TEXT_MAX])
{
    const char *end = spell_in_shape(k, number, to);
    return (struct slice){to, (size_t)(end - to)};
}

static void read_words(struct keys *k, const char *path)
{
    FILE *file = fopen(path, "r");
    if (!file)
        die("cannot read the word list %s: %s; install wamerican-huge or give --words FILE", path,
            strerror(errno));
    k->starts = must_calloc(MOST_WORDS + 1, sizeof *k->starts);
    char *line = NULL;
    size_t room = 0;
    for (size_t n = 1; k->word_count < MOST_WORDS && getline(&line, &room, file) > 0; n++) {
        const struct slice text = {line, strcspn(line, "\r\n")};
        if (text.len > LONGEST_WORD)
            die("%s, line %zu: a word may have at most %d bytes", path, n, LONGEST_WORD);
        if (text.len == 0)
            continue;
        buffer_append(&k->words, text);
        k->starts[++k->word_count] = (uint32_t)contents(&k->words).len;
    }
    free(line);
    fclose(file);
}

void keys_init(struct keys *k, enum shape shape, const char *word_file, uint64_t count)
{
    *k = (struct keys){.shape = shape, .words = new_buffer()};
    if (shape != SHAPE_WORDS)
        return;
    read_words(k, word_file);
    if (count > (uint64_t)k->word_count * (k->word_count + 1))
        die("the %" PRIu32 " words of %s are too few for %" PRIu64 " keys", k->word_count,
            word_file, count);
}

void keys_fini(struct keys *k)
{
    buffer_fini(&k->words);
    free(k->starts);
}
