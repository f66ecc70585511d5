/* A file that holds the server's process id, for scripts that signal it. An empty path is none. */
#ifndef ORDIS_SERVER_SYSTEM_PIDFILE_H
#define ORDIS_SERVER_SYSTEM_PIDFILE_H

/* As in Redis, a failure is only a warning. */
void pidfile_write(const char *path);
/* Unless it has come to hold something else, such as the id of the next server. */
void pidfile_remove(const char *path);

#endif
