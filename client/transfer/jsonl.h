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

#include "client/transfer/reading.h"

void jsonl_write(struct buffer *to, const struct record *record);
void jsonl_read(struct reading *r);

#endif
