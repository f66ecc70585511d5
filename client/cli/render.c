#include "client/cli/render.h"

#include <stdio.h>

#include "client/cli/pairs.h"
#include "client/text.h"

static void render_item(struct buffer *to, const redisReply *reply, int indent)
{
    if (reply->type == REDIS_REPLY_ARRAY && reply->elements > 0) {
        const int digits = snprintf(NULL, 0, "%zu", reply->elements);
        for (size_t i = 0; i < reply->elements; i++) {
            buffer_printf(to, "%*zu) ", digits + (i ? indent : 0), i + 1);
            render_item(to, reply->element[i], indent + digits + 2);
        }
        return;
    }
    if (reply->type == REDIS_REPLY_STRING)
        text_quote(to, reply_text(reply));
    else if (reply->type == REDIS_REPLY_INTEGER)
        buffer_printf(to, "(integer) %lld", reply->integer);
    else if (reply->type == REDIS_REPLY_ARRAY)
        buffer_append(to, SLICE("(empty)"));
    else if (reply->type == REDIS_REPLY_NIL)
        buffer_append(to, SLICE("(nil)"));
    else if (reply->type == REDIS_REPLY_ERROR)
        buffer_append(to, SLICE("(error) "));
    if (reply->type == REDIS_REPLY_ERROR || reply->type == REDIS_REPLY_STATUS)
        text_escape(to, reply_text(reply));
    buffer_append(to, SLICE("\n"));
}

void render_readable(struct buffer *to, const redisReply *reply, struct command_line command)
{
    const bool is_report =
        command_is(command, "INFO", NULL) || command_is(command, "TREE", "DRAW") ||
        command_is(command, "CLIENT", "LIST") || command_is(command, "CLIENT", "INFO");
    if (is_report && reply->type == REDIS_REPLY_STRING)
        text_escape_lines(to, reply_text(reply));
    else if (!pairs_render(to, reply, command))
        render_item(to, reply, 0);
}

void render_raw(struct buffer *to, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ARRAY) {
        for (size_t i = 0; i < reply->elements; i++)
            render_raw(to, reply->element[i]);
    } else if (reply->type == REDIS_REPLY_INTEGER) {
        buffer_printf(to, "%lld\n", reply->integer);
    } else {
        buffer_append(to, reply_text(reply));
        buffer_append(to, SLICE("\n"));
    }
}

static void render_json_value(struct buffer *to, const redisReply *reply)
{
    if (reply->type == REDIS_REPLY_ARRAY) {
        buffer_append(to, SLICE("["));
        for (size_t i = 0; i < reply->elements; i++) {
            buffer_append(to, i ? SLICE(",") : SLICE(""));
            render_json_value(to, reply->element[i]);
        }
        buffer_append(to, SLICE("]"));
    } else if (reply->type == REDIS_REPLY_INTEGER) {
        buffer_printf(to, "%lld", reply->integer);
    } else if (reply->type == REDIS_REPLY_NIL) {
        buffer_append(to, SLICE("null"));
    } else if (reply->type == REDIS_REPLY_ERROR) {
        buffer_append(to, SLICE("{\"error\":"));
        text_json(to, reply_text(reply));
        buffer_append(to, SLICE("}"));
    } else {
        text_json(to, reply_text(reply));
    }
}

void render_json(struct buffer *to, const redisReply *reply)
{
    render_json_value(to, reply);
    buffer_append(to, SLICE("\n"));
}
