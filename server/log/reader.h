/* Reading a log file, and telling a torn tail from damage. */
#ifndef ORDIS_SERVER_LOG_READER_H
#define ORDIS_SERVER_LOG_READER_H

#include "base/buffer.h"
#include "server/log/file.h"

struct log_reader {
    struct log_file file; /* borrowed. What it says of itself is filled in as it is read. */
    const char *path;
    uint64_t offset; /* of the next frame */
    bool lenient;    /* a sound payload is enough, where a frame is due */
    bool has_history;
    struct history history;  /* as of the last frame */
    uint64_t history_offset; /* the same */
    struct buffer window;
    uint64_t window_at;
};

enum log_status {
    LOG_SOUND,
    LOG_END,
    LOG_TORN,       /* from offset on there is only what a crash leaves */
    LOG_DAMAGED,    /* at offset. The next call goes on after the damage. */
    LOG_UNREADABLE, /* by this release, or by the disk */
};

/* What a call found. For all but LOG_SOUND and LOG_END, `fault` has the file and the offset. */
struct log_finding {
    enum log_status status;
    uint64_t offset, length;
    struct frame frame; /* if sound. It lasts until the next call. */
    struct fault fault;
};

/* Reads the header. Call log_reader_fini whatever it finds. */
enum log_status log_reader_init(struct log_reader *r, int fd, uint64_t size, const char *path,
                                struct heap *heap, struct log_finding *found);
void log_reader_fini(struct log_reader *r);
enum log_status log_reader_next(struct log_reader *r, struct log_finding *found);

#endif
