/*
 * One log file: a header, then frames. docs/persistence.md has the format.
 * On failure errno says why.
 */
#ifndef ORDIS_SERVER_LOG_FILE_H
#define ORDIS_SERVER_LOG_FILE_H

#include "server/codec/effects.h"
#include "server/codec/frame.h"
#include "server/codec/history.h"
#include "server/config/settings.h"

#define LOG_MAGIC "ORDISLOG"
enum { LOG_HEADER = 40 };

struct log_file {
    int fd;
    enum format_version version;
    uint64_t salt;
    uint64_t base;  /* where its snapshot ends */
    uint64_t whole; /* a size that it had on disk, so that no crash can tear what lies before */
    uint64_t size;
};

/* A folder's log, the rewrite that is to replace it, and the role that REPLICAOF last gave. */
struct log_paths {
    char log[SETTING_TEXT_MAX + 32], rewrite[SETTING_TEXT_MAX + 32], role[SETTING_TEXT_MAX + 32];
};

struct log_paths log_paths_in(const char *folder);
/* As mkdir -p. */
bool log_make_folder(const char *folder);
/* Whether a path, however it is spelled, is or would be one of the files of a folder's data. */
bool log_folder_owns(const char *folder, const char *path);
/* Makes the folder if need be, and locks it. Returns the descriptor that holds the lock, or -1. */
int log_lock_folder(const char *folder, struct fault *fault);

/* A rewrite: private, and without a header until log_file_complete. */
bool log_file_create(struct log_file *f, const char *path);
/* A failure may leave part of the frame beyond f->size. */
bool log_file_append(struct log_file *f, const struct frame *frame);
bool log_file_append_history(struct log_file *f, const struct history *h, uint64_t offset);
bool log_file_cut(struct log_file *f, uint64_t size);
bool log_file_write_header(const struct log_file *f);
bool log_file_complete(struct log_file *f);

enum seal { SEAL_FAILED, SEAL_NAME_UNSYNCED, SEAL_DONE };

/* Syncs a complete rewrite and puts it in the log's place. Any thread may call it. */
enum seal log_file_seal(int fd, const struct log_paths *paths);

#endif
