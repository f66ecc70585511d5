/*
 * Records as JSON Lines. Bytes that are not UTF-8 stand as {"hex":"..."} in place of a string.
 *
 *     {"key":"pear","value":"3","expires_at":1900000000000}
 *     {"key":"board","members":[["ann",7.5],["bo","inf"]]}
 *     {"key":"board","members":[["cy",2]],"continued":true}
 *     {"key":"user:1","hash":[["name","Ann"]]}
 *     {"key":"tags","set":["new","red"]}
 *     {"db":3,"key":"jobs","list":["b","a","b"]}
 */
#ifndef ORDIS_CLIENT_TRANSFER_JSONL_H
#define ORDIS_CLIENT_TRANSFER_JSONL_H

#include <jansson.h>

#include "client/transfer/reading.h"

void jsonl_write(struct buffer *to, const struct record *record);

/* Whether a value is meant as such a record, or is an object with its writer's own fields. */
enum jsonl_likeness { JSONL_NO_SIGN, JSONL_OWN_FIELDS, JSONL_RECORD };
enum jsonl_likeness jsonl_likeness_of(json_t *object);

struct jsonl_reader {
    struct buffer entries; /* of the record in hand */
    char fault[2 * sizeof(struct excerpt)];
    struct buffer list;   /* the key of the last good record, if that was part of a list */
    int list_database;    /* and its database; -1 if it was not */
    struct witness extra; /* a field that was left out */
};

void jsonl_reader_init(struct jsonl_reader *r);
void jsonl_reader_fini(struct jsonl_reader *r);
/* Accepts or rejects an object, given also as the text that it was parsed from. */
void jsonl_take(struct jsonl_reader *r, struct reading *reading, json_t *object, struct slice text);

#endif
