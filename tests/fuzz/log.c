/*
 * The log's reader, and replaying what it finds. The input is a plan for a file: pieces of a kind
 * byte, a length byte and that many bytes. Most kinds get sound checksums, which a fuzzer could
 * never find by itself.
 */
#include <sys/mman.h>
#include <unistd.h>

#include "server/codec/effects.h"
#include "server/keyspace/snapshot.h"
#include "server/log/reader.h"
#include "server/system/files.h"
#include "tests/durable/keys.h"
#include "tests/fuzz/fuzz.h"

enum piece { CHANGES, SNAPSHOT, END, HEADER, JUNK, OVERWRITE, CUT, HISTORY, PIECES };

static bool add_piece(struct log_file *f, enum piece piece, struct slice bytes)
{
    static const enum frame_kind kinds[] = {FRAME_CHANGES, FRAME_SNAPSHOT,
                                            FRAME_END, [HISTORY] = FRAME_HISTORY};
    const uint64_t back = bytes.len > 0 ? min_size((uint8_t)bytes.ptr[0], f->size) : 0;
    switch (piece) {
    case HEADER:
        return log_file_complete(f);
    case JUNK:
        f->size += bytes.len;
        return file_write_at(f->fd, f->size - bytes.len, SLICE(""), bytes);
    case OVERWRITE:
        return file_write_at(f->fd, f->size - back, SLICE(""), slice_skip(bytes, 1));
    case CUT:
        return log_file_cut(f, f->size - back);
    default: {
        const struct frame frame = frame_of(kinds[piece], bytes);
        return log_file_append(f, &frame);
    }
    }
}

static struct log_file build(struct slice plan)
{
    struct log_file f = {
        .fd = memfd_create("log", 0), .version = FORMAT_LATEST, .salt = 1, .size = LOG_HEADER};
    require(log_file_complete(&f));
    while (plan.len > 0) {
        const enum piece piece = fuzz_pick(&plan, PIECES);
        const size_t len = fuzz_pick(&plan, 256);
        require(add_piece(&f, piece, slice_take(plan, len)));
        plan = slice_skip(plan, len);
    }
    require(log_file_cut(&f, f.size));
    return f;
}

/* Every byte is accounted for once, as sound or as lost. */
static void read_into(struct dataset *loaded, const struct log_file *f, struct heap *work)
{
    struct log_reader reader;
    struct log_finding found;
    if (log_reader_init(&reader, f->fd, f->size, "log", work, &found) != LOG_SOUND)
        reader.lenient = true;
    uint64_t next = found.length;
    while (log_reader_next(&reader, &found) != LOG_END) {
        require(found.status != LOG_UNREADABLE && found.offset == next);
        next += found.length;
        require(found.status != LOG_TORN || next == f->size);
        if (found.status == LOG_SOUND) /* short of memory, it must still leave sound trees */
            effects_apply(loaded, found.frame.payload, found.frame.kind == FRAME_SNAPSHOT);
    }
    require(next == f->size);
    log_reader_fini(&reader);
}

static void expect_compaction_to_keep(struct dataset *loaded, struct dataset *copy,
                                      struct heap *work)
{
    struct buffer snapshot = {.heap = work}, before = {.heap = work}, after = {.heap = work};
    struct walk walk;
    walk_init(&walk, work);
    while (walk_step(&walk, loaded, 100, effect_encode, &snapshot) == WALK_MORE)
        continue;
    walk_fini(&walk);
    const bool applied = effects_apply(copy, buffer_slice(&snapshot), true);
    require(dataset_databases_used(loaded) == dataset_databases_used(copy));
    for (size_t i = 0; i < dataset_databases_used(loaded); i++) {
        list_keys(&before, dataset_database(loaded, i));
        list_keys(&after, dataset_database(copy, i));
    }
    require(applied && slice_equal(buffer_slice(&before), buffer_slice(&after)));
    buffer_fini(&snapshot);
    buffer_fini(&before);
    buffer_fini(&after);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct heap heap, work;
    static const struct clock clock;
    static struct dataset *loaded, *copy; /* slow to make, so they are emptied and used again */
    if (!loaded) {
        const struct tree_options options = {.kind = tree_kinds[0], .heap = &heap};
        loaded = dataset_new(1, &options, &clock, &work);
        copy = dataset_new(1, &options, &clock, &work);
        require(loaded && copy);
    }
    const struct log_file file = build(fuzz_input(data, size));
    heap.limit = heap.used + 256 * 1024;
    read_into(loaded, &file, &work);
    heap.limit = 0;
    close(file.fd);
    require(!dataset_check(loaded));
    expect_compaction_to_keep(loaded, copy, &work);

    dataset_flush(loaded);
    dataset_flush(copy);
    while (dataset_sweep(loaded, SIZE_MAX) || dataset_sweep(copy, SIZE_MAX))
        continue;
    return 0;
}
