/* The sizes that the data, its formats and the settings all go by. */
#ifndef ORDIS_SERVER_SYSTEM_LIMITS_H
#define ORDIS_SERVER_SYSTEM_LIMITS_H

enum {
    KEY_MAX = 1 << 20, /* a member of a sorted set too */
    STRING_MAX = 512 << 20,
};

/* In hex digits, of what names a run or a history. */
enum { ID_LENGTH = 40 };

#endif
