/* The settings of Redis and Valkey that Ordis lacks, and which of them it can start with. */
#ifndef ORDIS_SERVER_CONFIG_FOREIGN_H
#define ORDIS_SERVER_CONFIG_FOREIGN_H

#include "server/config/settings.h"

struct foreign_setting;

/* In any letter case. NULL if there is none. */
const struct foreign_setting *foreign_setting_named(struct slice name);
/*
 * What stands for a setting of that name, if a refusal of it is void once it is given again:
 * `--daemonize no` overrides the file's `daemonize yes`. Else NULL.
 */
const void *overridable_setting(struct slice name);
/*
 * Whether that asks for nothing that Ordis would fail to give. If it would have made a difference
 * to Redis, the name is added to s->unused. The fault never quotes the value.
 */
bool foreign_setting_accept(const struct foreign_setting *foreign, struct slice name,
                            struct slice value, struct settings *s, struct fault *fault);

#endif
