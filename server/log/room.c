/*
 * What lies beyond the log's last frame. Blocks are reserved there, so that a full disk is met
 * before a write is taken on: undoing one means reading the whole log.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "server/log/internal.h"
#include "server/system/files.h"

enum { RESERVE = 4 << 20, STEP = 64 * 1024 };

static const char zeros[STEP];

/* Where a file system cannot reserve any, a full disk shows only when a write fails. */
static bool take_blocks(const struct log *log, uint64_t bytes)
{
    return fallocate(log->file.fd, FALLOC_FL_KEEP_SIZE, (off_t)log->file.size, (off_t)bytes) == 0 ||
           (errno != ENOSPC && errno != EDQUOT);
}

bool log_cut(struct log *log, uint64_t size)
{
    log->reserved = 0; /* truncating gives those blocks back */
    return log_file_cut(&log->file, size);
}

bool log_reserve(struct log *log)
{
    const uint64_t size = log->file.size;
    if (log->reserved >= size + RESERVE / 2)
        return true;
    if (take_blocks(log, RESERVE)) {
        log->reserved = size + RESERVE;
        return true;
    }
    log_fail(log, "reserve room for", false);
    log_cut(log, size); /* a change of role may need what is left */
    return false;
}

/* A crash leaves the test as a torn tail of zeros. */
bool log_has_room(struct log *log)
{
    /* A client may give up on a large write, but a replica will be sent the same again. */
    const size_t needed = env_is_replica(log->env) ? log->room_needed : 0;
    bool written =
        take_blocks(log, needed + RESERVE) &&
        file_write_at(log->file.fd, log->file.size + needed, (struct slice){zeros, 1}, SLICE(""));
    for (size_t at = 0; written && at <= min_size(log->room_needed, RESERVE); at += STEP)
        written = file_write_at(log->file.fd, log->file.size + at, (struct slice){zeros, STEP},
                                SLICE(""));
    return log_cut(log, log->file.size) && written && log_reserve(log);
}

/* ---- Room for expiry ---- */

void log_begin_rationing(struct log *log)
{
    enum { FIRST_RATION = 64 * 1024 };
    log->ration_end = log->file.size + FIRST_RATION;
}

bool log_is_short_of_room(const struct log *log)
{
    return log->ration_end > 0 && log->file.size >= log->ration_end;
}

static bool has_room_to_spare(struct log *log)
{
    const bool fits = take_blocks(log, 2 * RESERVE);
    log_cut(log, log->file.size);
    return log_reserve(log) && fits;
}

void log_ration(struct log *log)
{
    const int64_t now = log->env->clock.now;
    if (env_is_replica(log->env) || !dataset_has_hidden(log->store->dataset)) {
        log->ration_end = 0;
    } else if (log_is_short_of_room(log) && now >= log->ration_at) {
        if (has_room_to_spare(log))
            log->ration_end = log->file.size + RESERVE / 2;
        else
            log->ration_at = now + SECOND / 2;
    }
    env_update_status(log->env);
}

/* ---- A torn tail ---- */

/* The piece of it that starts `at` bytes in. */
static bool read_piece(const struct log *log, uint64_t at, char to[STEP], struct slice *piece)
{
    errno = ENODATA;
    const ssize_t n =
        pread(log->file.fd, to, min_size(log->torn - at, STEP), (off_t)(log->file.size + at));
    *piece = (struct slice){to, n > 0 ? (size_t)n : 0};
    return n > 0;
}

static bool is_blank(const struct log *log)
{
    char bytes[STEP];
    struct slice piece;
    for (uint64_t at = 0; at < log->torn; at += piece.len)
        if (!read_piece(log, at, bytes, &piece) || memcmp(piece.ptr, zeros, piece.len) != 0)
            return false;
    return true;
}

static bool copy_tail_to(const struct log *log, int fd)
{
    char bytes[STEP];
    struct slice piece;
    for (uint64_t at = 0; at < log->torn; at += piece.len)
        if (!read_piece(log, at, bytes, &piece) || !file_write_at(fd, at, piece, SLICE("")))
            return false;
    return fdatasync(fd) == 0;
}

static bool keep_tail(const struct log *log)
{
    char path[sizeof log->paths.log + 32];
    int fd = -1;
    errno = EEXIST;
    for (unsigned number = 1; fd < 0 && errno == EEXIST; number++) {
        snprintf(path, sizeof path, "%s.cut-%u", log->paths.log, number);
        fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    }
    if (fd < 0)
        return false;
    const bool kept = copy_tail_to(log, fd) && file_sync_name(path);
    const int cause = errno;
    close(fd);
    if (kept)
        warning("the %" PRIu64 " bytes that are cut are kept in %s", log->torn, path);
    else
        unlink(path);
    errno = cause;
    return kept;
}

bool log_set_tail_aside(struct log *log)
{
    if (log->torn > 0 && !((is_blank(log) || keep_tail(log)) && log_cut(log, log->file.size))) {
        log_fail(log, "set aside the torn tail of", false);
        return false;
    }
    log->torn = 0;
    return true;
}
