/* Every family of commands, in the order that COMMAND lists them. */
#include "server/exec/command.h"

extern const struct family ordered_family, tree_family, string_family, counter_family, key_family,
    scan_family, expiry_family, zset_member_family, zset_range_family, zset_pop_family,
    zset_combine_family, transaction_family, pubsub_family, connection_family, client_family,
    config_family, info_family, admin_family, docs_family, persistence_family, replication_family;

const struct family *const command_families[] = {
    &ordered_family,      &tree_family,
    &string_family,       &counter_family,
    &key_family,          &scan_family,
    &expiry_family,       &zset_member_family,
    &zset_range_family,   &zset_pop_family,
    &zset_combine_family, &transaction_family,
    &pubsub_family,       &connection_family,
    &client_family,       &config_family,
    &info_family,         &admin_family,
    &docs_family,         &persistence_family,
    &replication_family,  NULL,
};
