#include "server/replication/backlog.h"

enum { BLOCK_BYTES = 16 * 1024 };

/* What is appended is never split, so a block ends where a transaction does. */
struct block {
    uint64_t start;
    size_t len, capacity;
    char bytes[];
};

void backlog_init(struct backlog *b, struct heap *heap)
{
    *b = (struct backlog){.blocks.heap = heap};
}

static size_t block_count(const struct backlog *b)
{
    return buffer_length(&b->blocks) / sizeof(struct block *);
}

static struct block *block_at(const struct backlog *b, size_t i)
{
    struct block *block;
    memcpy(&block, buffer_slice(&b->blocks).ptr + i * sizeof block, sizeof block);
    return block;
}

void backlog_trim(struct backlog *b, uint64_t offset)
{
    while (block_count(b) > 0 && b->start + block_at(b, 0)->len <= offset) {
        b->start += block_at(b, 0)->len;
        heap_free(b->blocks.heap, block_at(b, 0));
        buffer_consume(&b->blocks, sizeof(struct block *));
    }
}

void backlog_reset(struct backlog *b, uint64_t offset)
{
    backlog_trim(b, b->end);
    buffer_fini(&b->blocks);
    b->start = b->end = offset;
}

void backlog_append(struct backlog *b, struct slice effects)
{
    struct block *block = block_count(b) > 0 ? block_at(b, block_count(b) - 1) : NULL;
    if (!block || block->capacity - block->len < effects.len) {
        const size_t capacity = effects.len < BLOCK_BYTES / 8 ? BLOCK_BYTES : effects.len;
        if (!buffer_room(&b->blocks, sizeof block) ||
            !(block = heap_alloc(b->blocks.heap, sizeof *block + capacity))) {
            backlog_reset(b, b->end + effects.len);
            return;
        }
        *block = (struct block){.start = b->end, .capacity = capacity};
        buffer_append(&b->blocks, (struct slice){(const char *)&block, sizeof block});
    }
    memcpy(block->bytes + block->len, effects.ptr, effects.len);
    block->len += effects.len;
    b->end += effects.len;
}

struct slice backlog_read(const struct backlog *b, uint64_t offset)
{
    size_t low = 0;
    for (size_t high = block_count(b); high - low > 1;) {
        const size_t middle = low + (high - low) / 2;
        *(block_at(b, middle)->start <= offset ? &low : &high) = middle;
    }
    const struct block *block = block_at(b, low);
    return slice_skip((struct slice){block->bytes, block->len}, offset - block->start);
}
