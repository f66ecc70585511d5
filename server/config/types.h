/* The kinds of value that a setting can have. */
#ifndef ORDIS_SERVER_CONFIG_TYPES_H
#define ORDIS_SERVER_CONFIG_TYPES_H

#include "server/config/settings.h"

struct setting_type {
    /* Leaves *field alone on failure. */
    bool (*parse)(const struct setting *setting, void *field, struct slice text,
                  struct fault *fault);
    void (*format)(const struct setting *setting, const void *field, char *to);
};

/* An int64_t from min to max. Bytes may have a unit; a mode is octal. */
extern const struct setting_type type_integer, type_bytes, type_mode;
/* An int64_t up to max, or NO_PORT for "none". */
extern const struct setting_type type_port;
/* An int64_t: the place of a word in the placeholder, such as "no|yes". */
extern const struct setting_type type_choice;
extern const struct setting_type type_text, type_tree, type_alpha, type_host_port;
/* An int64_t: letters, each of which stands for some notify_flags. */
extern const struct setting_type type_notify;
/* Text that is empty, or a host. */
extern const struct setting_type type_host;

#endif
