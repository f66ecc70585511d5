/* Short lists of words in a buffer. Each ends with a zero byte, and so can hold none. */
#ifndef ORDIS_SERVER_EXEC_WORD_LIST_H
#define ORDIS_SERVER_EXEC_WORD_LIST_H

#include "base/buffer.h"

/* The one after `word`, or with NULL the first. NULL at the end. */
static inline const char *words_next(const struct buffer *words, const char *word)
{
    const struct slice all = buffer_slice(words);
    const char *next = word ? word + strlen(word) + 1 : all.ptr;
    return next < all.ptr + all.len ? next : NULL;
}

#define FOR_EACH_WORD(word, words)                                                                 \
    for (const char *(word) = words_next(words, NULL); (word); (word) = words_next(words, word))

/* The word that has this text after its first `skip` bytes, or NULL. */
static inline const char *words_find(const struct buffer *words, size_t skip, struct slice text)
{
    FOR_EACH_WORD (word, words)
        if (slice_equal(slice_of(word + skip), text))
            return word;
    return NULL;
}

/* Of the two parts together. */
static inline void words_add(struct buffer *words, struct slice head, struct slice rest)
{
    if (!buffer_room(words, head.len + rest.len + 1))
        return;
    buffer_append(words, head);
    buffer_append(words, rest);
    buffer_append(words, (struct slice){"", 1});
}

/* The next word takes its place. Returns that, or NULL. */
static inline const char *words_remove(struct buffer *words, const char *word)
{
    const size_t size = strlen(word) + 1, at = (size_t)(word - words->data);
    memmove(words->data + at, word + size, words->end - at - size);
    words->end -= size;
    return at < words->end ? word : NULL;
}

#endif
