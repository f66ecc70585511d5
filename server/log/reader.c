#include "server/log/reader.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

enum { WINDOW = 512 * 1024 };

/* The n bytes at offset, which lie within the file; or NULL, with errno. */
static const char *fetch(struct log_reader *r, uint64_t offset, size_t n)
{
    struct buffer *w = &r->window;
    if (offset < r->window_at || offset - r->window_at > buffer_length(w))
        buffer_truncate(w, 0);
    else
        buffer_consume(w, offset - r->window_at);
    r->window_at = offset;

    while (buffer_length(w) < n) {
        const uint64_t at = offset + buffer_length(w);
        const size_t wanted = min_size(max_size(n - buffer_length(w), WINDOW), r->file.size - at);
        char *to = buffer_room(w, wanted);
        const ssize_t got = to ? pread(r->file.fd, to, wanted, (off_t)at) : 0;
        if (got == 0)
            errno = to ? ENODATA : ENOMEM;
        if (got <= 0)
            return NULL;
        w->end += (size_t)got;
    }
    return buffer_slice(w).ptr;
}

static enum log_status report(const struct log_reader *r, struct log_finding *found,
                              enum log_status status, const char *what)
{
    fault_set(&found->fault, "%s, at offset %" PRIu64 ": %s", r->path, found->offset, what);
    return found->status = status;
}

enum log_status log_reader_init(struct log_reader *r, int fd, uint64_t size, const char *path,
                                struct heap *heap, struct log_finding *found)
{
    *r = (struct log_reader){
        .file = {.fd = fd, .base = LOG_HEADER, .size = size}, path, .window.heap = heap};
    r->offset = found->length = min_size(size, LOG_HEADER);
    found->offset = 0;
    if (size < LOG_HEADER)
        return report(r, found, LOG_DAMAGED, "the file is too short to have a header");
    const char *header = fetch(r, 0, LOG_HEADER);
    if (!header)
        return report(r, found, LOG_UNREADABLE, strerror(errno));

    /* Every version is to start with these 40 bytes, so that a newer one is told from damage. */
    const uint64_t version = load_be64(header + 8);
    r->file.salt = load_be64(header + 16);
    if (memcmp(header, LOG_MAGIC, 8) != 0)
        return report(r, found, LOG_DAMAGED, "the header is damaged, or this is not an Ordis log");
    const bool intact = load_be64(header + 32) == checksum_of((struct slice){header, 32}, 0);
    if (version < FORMAT_1 || version > FORMAT_LATEST) {
        found->offset = 8;
        fault_set(&found->fault,
                  "format version %" PRIu64 ", but this release reads up to version %d; %s",
                  version, FORMAT_LATEST,
                  intact ? "use a newer release" : "it is newer, or the header is damaged");
        return report(r, found, intact ? LOG_UNREADABLE : LOG_DAMAGED, found->fault.text);
    }
    if (!intact)
        return report(r, found, LOG_DAMAGED, "the header is damaged");
    r->file.version = (enum format_version)version;
    r->file.whole = load_be64(header + 24);
    return found->status = LOG_SOUND;
}

void log_reader_fini(struct log_reader *r)
{
    buffer_fini(&r->window);
}

/*
 * The frame at found->offset is bad, and none starts before `from`. A crash spoils only the end of
 * a file, and never the snapshot or what a clean stop left, which the header says are whole.
 */
static enum log_status judge(struct log_reader *r, uint64_t from, struct log_finding *found)
{
    const uint64_t size = r->file.size;
    struct frame later;
    for (; from < size && size - from >= FRAME_HEADER; from++) {
        const char *header = fetch(r, from, FRAME_HEADER);
        if (!header)
            return report(r, found, LOG_UNREADABLE, strerror(errno));
        if (frame_read_header(header, r->file.salt + from, &later)) {
            found->length = (r->offset = from) - found->offset;
            return report(r, found, LOG_DAMAGED, "a frame is damaged, and more follow it");
        }
    }
    found->length = (r->offset = size) - found->offset;
    if (found->offset >= r->file.whole)
        return report(r, found, LOG_TORN, "the last write is torn");
    r->file.whole = 0; /* said once is enough */
    return report(r, found, LOG_DAMAGED,
                  "a frame is damaged or missing, where no crash can tear one");
}

/* Notes what an intact frame says of the log. False if it has no place in one. */
static bool take_in(struct log_reader *r, const struct frame *f, bool trusted)
{
    struct history history;
    uint64_t offset;
    if (f->kind == FRAME_HISTORY && history_decode(f->payload, &history, &offset)) {
        r->has_history = true;
        r->history = history;
        r->history_offset = offset;
        return true;
    }
    if (f->kind == FRAME_CHANGES)
        r->history_offset += f->payload.len;
    else if (f->kind == FRAME_SNAPSHOT)
        r->file.base = r->offset;
    else if (trusted)
        return false;
    return effects_are_sound(f->payload);
}

enum log_status log_reader_next(struct log_reader *r, struct log_finding *found)
{
    const uint64_t at = found->offset = r->offset, left = r->file.size - at;
    struct frame *f = &found->frame;
    if (left == 0 && at >= r->file.whole)
        return found->status = LOG_END;
    if (left < FRAME_HEADER)
        return judge(r, at, found);

    const char *bytes = fetch(r, at, FRAME_HEADER);
    if (!bytes)
        return report(r, found, LOG_UNREADABLE, strerror(errno));
    const bool trusted = frame_read_header(bytes, r->file.salt + at, f);
    found->length = FRAME_HEADER + f->payload.len;
    const uint64_t next = at + (trusted ? found->length : 1);
    if (!(trusted || r->lenient) || found->length > left)
        return judge(r, next, found);

    if (!(bytes = fetch(r, at, found->length)))
        return report(r, found, LOG_UNREADABLE, strerror(errno));
    f->payload.ptr = bytes + FRAME_HEADER;
    if (!frame_is_intact(f))
        return judge(r, next, found);
    r->offset += found->length;
    if (!take_in(r, f, trusted))
        return report(r, found, LOG_DAMAGED,
                      "a frame holds what this release does not write, though a newer one may");
    return found->status = LOG_SOUND;
}
