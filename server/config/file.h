/* Config files in the style of redis.conf: a setting a line, then its value; # starts a comment. */
#ifndef ORDIS_SERVER_CONFIG_FILE_H
#define ORDIS_SERVER_CONFIG_FILE_H

#include "base/buffer.h"
#include "server/config/settings.h"

/* Adds a fault for each bad line, after the path and its number. None quotes a password. */
bool config_parse(struct settings *s, const char *path, struct slice text, struct faults *faults);
/* Also remembers the file in s. */
bool config_read(struct settings *s, const char *path, struct faults *faults);
/* Takes the lines about one user out of a settings' `users`. */
void config_forget_user(struct buffer *users, struct slice name);
/* Appends text, changed to say what s does. Comments and lines that still hold are kept. */
void config_revise(const struct settings *s, struct slice text, struct buffer *out);
/* Revises s->file, atomically. */
bool config_rewrite(const struct settings *s, struct fault *fault);

#endif
