/* cc ranks.c $(pkg-config --cflags --libs hiredis) -o ranks && ./ranks 6379 */
#include <hiredis.h>
#include <stdio.h>
#include <stdlib.h>

/* Exits if there is no reply, or an error. */
static redisReply *checked(const redisContext *db, redisReply *reply)
{
    if (reply && reply->type != REDIS_REPLY_ERROR)
        return reply;
    fprintf(stderr, "%s\n", reply ? reply->str : db->errstr);
    exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    redisContext *db = redisConnect("127.0.0.1", argc > 1 ? (int)strtol(argv[1], NULL, 10) : 6379);
    if (!db)
        return EXIT_FAILURE;
    freeReplyObject(checked(db, redisCommand(db, "MSET pear 3 apple 5 fig 8")));

    redisReply *reply = checked(db, redisCommand(db, "RANK %s", "fig"));
    printf("fig is number %lld\n", reply->integer);
    freeReplyObject(reply);

    reply = checked(db, redisCommand(db, "NTH %d", -1));
    printf("the last is %s\n", reply->element[0]->str);
    freeReplyObject(reply);

    reply = checked(db, redisCommand(db, "RANGE [%s (%s", "a", "g"));
    for (size_t i = 0; i < reply->elements; i += 2)
        printf("%s = %s\n", reply->element[i]->str, reply->element[i + 1]->str);
    freeReplyObject(reply);
    redisFree(db);
    return EXIT_SUCCESS;
}
