#include "server/replication/backlog.h"

enum { BLOCK_BYTES = 16 * 1024 };

/* What is appended is never split, so a block ends where a transaction does. */
struct backlog_block {
    TAILQ_ENTRY(backlog_block) link;
    uint64_t start;
    size_t len, capacity;
    char bytes[];
};

void backlog_init(struct backlog *b, struct heap *heap)
{
    *b = (struct backlog){.heap = heap};
    TAILQ_INIT(&b->blocks);
}

void backlog_trim(struct backlog *b, uint64_t offset)
{
    for (struct backlog_block *block = TAILQ_FIRST(&b->blocks), *next;
         block && block->start + block->len <= offset; block = next) {
        next = TAILQ_NEXT(block, link);
        b->start = block->start + block->len;
        TAILQ_REMOVE(&b->blocks, block, link);
        heap_free(b->heap, block);
    }
}

void backlog_reset(struct backlog *b, uint64_t offset)
{
    backlog_trim(b, b->end);
    b->start = b->end = offset;
}

void backlog_append(struct backlog *b, struct slice effects)
{
    struct backlog_block *block = TAILQ_LAST(&b->blocks, backlog_blocks);
    if (!block || block->capacity - block->len < effects.len) {
        const size_t capacity = effects.len < BLOCK_BYTES / 8 ? BLOCK_BYTES : effects.len;
        if (!(block = heap_alloc(b->heap, sizeof *block + capacity))) {
            backlog_reset(b, b->end + effects.len);
            return;
        }
        *block = (struct backlog_block){.start = b->end, .capacity = capacity};
        TAILQ_INSERT_TAIL(&b->blocks, block, link);
    }
    memcpy(block->bytes + block->len, effects.ptr, effects.len);
    block->len += effects.len;
    b->end += effects.len;
}

struct slice backlog_read(const struct backlog *b, uint64_t offset)
{
    const struct backlog_block *block = TAILQ_LAST(&b->blocks, backlog_blocks);
    while (block->start > offset)
        block = TAILQ_PREV(block, backlog_blocks, link);
    return slice_skip((struct slice){block->bytes, block->len}, offset - block->start);
}
