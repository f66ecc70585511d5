#include "server/commands/groups.h"

extern const struct command_group ordered_group, aggregate_group, children_group, changes_group,
    tree_group, string_group, counter_group, bit_group, key_group, object_group, scan_group,
    expiry_group, hash_group, set_group, set_combine_group, list_group, list_pop_group,
    zset_member_group, zset_range_group, zset_pop_group, zset_aggregate_group, zset_combine_group,
    transaction_group, script_group, pubsub_group, connection_group, client_group, config_group,
    user_group, info_group, admin_group, docs_group, persistence_group, replication_group,
    replstream_group;

const struct command_group *const command_groups[] = {
    &ordered_group,      &aggregate_group,   &children_group,
    &changes_group,      &tree_group,        &string_group,
    &counter_group,      &bit_group,         &key_group,
    &object_group,       &scan_group,        &expiry_group,
    &hash_group,         &set_group,         &set_combine_group,
    &list_group,         &list_pop_group,    &zset_member_group,
    &zset_range_group,   &zset_pop_group,    &zset_aggregate_group,
    &zset_combine_group, &transaction_group, &script_group,
    &pubsub_group,       &connection_group,  &client_group,
    &config_group,       &user_group,        &info_group,
    &admin_group,        &docs_group,        &persistence_group,
    &replication_group,  &replstream_group,  NULL,
};
