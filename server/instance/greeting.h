/* What a starting server tells its operator, of settings that may not do what was meant. */
#ifndef ORDIS_SERVER_INSTANCE_GREETING_H
#define ORDIS_SERVER_INSTANCE_GREETING_H

#include "server/config/settings.h"

void greet(const struct settings *s);
/* For a server that starts with no keys, where Redis would have loaded some. */
void warn_of_redis_files(const char *folder);

#endif
