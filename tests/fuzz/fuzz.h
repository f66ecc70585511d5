/* What the libFuzzer targets share. */
#ifndef ORDIS_TESTS_FUZZ_FUZZ_H
#define ORDIS_TESTS_FUZZ_FUZZ_H

#include <stdio.h>
#include <stdlib.h>

#include "base/slice.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require_at(bool holds, const char *claim, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: it is not true that %s\n", file, line, claim);
    abort();
}

#define require(claim) require_at(claim, #claim, __FILE__, __LINE__)

static inline void require_one_line(const char *text)
{
    require(text[0] != '\0');
    for (const char *c = text; *c; c++)
        require((unsigned char)*c >= ' ');
}

static inline struct slice fuzz_input(const uint8_t *data, size_t size)
{
    return size > 0 ? (struct slice){(const char *)data, size} : SLICE("");
}

/* Takes a byte off the input, as a number below `bound`. 0 once the input has run out. */
static inline unsigned fuzz_pick(struct slice *input, size_t bound)
{
    const unsigned byte = input->len > 0 ? (unsigned char)input->ptr[0] : 0;
    *input = slice_skip(*input, 1);
    return (unsigned)(byte % bound);
}

#endif
