/* Whole reads and writes of files. On failure errno says why. */
#ifndef ORDIS_SERVER_SYSTEM_FILES_H
#define ORDIS_SERVER_SYSTEM_FILES_H

#include "base/buffer.h"

/* Appends all of a file to `to`. One above `limit` bytes fails with EFBIG. */
bool file_read(const char *path, struct buffer *to, size_t limit);
/* Writes head and then body at an offset. A failure may leave part of them written. */
bool file_write_at(int fd, uint64_t offset, struct slice head, struct slice body);
/* After a crash the file has its old contents or the new. A file that is new is private. */
bool file_replace(const char *path, struct slice contents);
/* Makes the name of a file or folder survive a power cut. */
bool file_sync_name(const char *path);

#endif
