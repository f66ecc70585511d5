#include "server/instance/greeting.h"

#include <dirent.h>
#include <fnmatch.h>

#include "server/system/notice.h"

static void tell_of_log(const struct settings *s)
{
    const bool wants_none = setting_was_given_named("appendonly", s) && !s->appendonly;
    if (!s->dir[0])
        warning("memory only: the data is lost when the server stops; --dir PATH keeps it%s",
                setting_was_given_named("fsync", s) ? ", and until then there is nothing to fsync"
                                                    : "");
    else if (wants_none)
        warning("in spite of appendonly no, the data is kept in a log in %s, for there are no "
                "snapshots; to keep nothing, leave out dir",
                s->dir);
}

void greet(const struct settings *s)
{
    notice("Ordis " PACKAGE_VERSION ", with the %s tree", s->tree->name);
    tell_of_log(s);
    if (!s->dir[0])
        warn_of_redis_files("./"); /* where Redis keeps them, unless it is told otherwise */
    if (settings_given_any(s, SETTING_TLS) && !s->tls_port && !s->tls_replication)
        warning("TLS is not in use: set tls-port, or tls-replication");
    if (s->unused[0])
        warning("these settings tune Redis's insides, and do nothing here:%.*s",
                (int)strlen(s->unused) - 1, s->unused);
}

static bool is_redis_file(const char *name)
{
    return fnmatch("*.rdb", name, 0) == 0 || fnmatch("*.aof", name, 0) == 0 ||
           strcmp(name, "appendonlydir") == 0;
}

void warn_of_redis_files(const char *folder)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return;
    const struct dirent *entry;
    while ((entry = readdir(listing)) && !is_redis_file(entry->d_name))
        continue;
    if (entry)
        warning("starting with no keys: %s in %s is Redis's, and Ordis does not read it. To bring "
                "that data in, start redis-server on it, and run: ordis-cli -p ORDIS-PORT import "
                "redis://127.0.0.1:REDIS-PORT",
                entry->d_name, folder);
    closedir(listing);
}
