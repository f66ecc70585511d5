/* The sizes that the data, its formats and the settings all go by. */
#ifndef ORDIS_SERVER_SYSTEM_LIMITS_H
#define ORDIS_SERVER_SYSTEM_LIMITS_H

enum {
    KEY_MAX = 1 << 20, /* a field or a member too */
    STRING_MAX = 512 << 20,
    DATABASES_MAX = 1024,
};

/* In hex digits, of what names a run or a history. */
enum { ID_LENGTH = 40 };

#endif
