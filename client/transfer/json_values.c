#include "client/transfer/json_values.h"

#include <stdio.h>

#include "client/transfer/json_text.h"

static bool take_mark(struct slice *text, const char *mark)
{
    *text = json_skip_space(*text);
    const bool found = slice_starts_with(*text, slice_of(mark));
    *text = slice_skip(*text, found);
    return found;
}

bool json_starts(struct slice head)
{
    const bool opens_array = take_mark(&head, "["), opens_object = take_mark(&head, "{");
    return (opens_array || opens_object) && take_mark(&head, "\"");
}

/* The next byte that is not a space, without taking it. EOF if there is none. */
static int peek_mark(struct input *in)
{
    for (struct slice text; (text = input_peek_ahead(in, 1)).len > 0;) {
        const struct slice rest = json_skip_space(text);
        input_take(in, text.len - rest.len);
        if (rest.len > 0)
            return (unsigned char)rest.ptr[0];
    }
    return EOF;
}

static enum json_form form_of(struct slice head)
{
    if (take_mark(&head, "["))
        return take_mark(&head, "{") || take_mark(&head, "]") ? JSON_FORM_ARRAY : JSON_FORM_LINES;
    const bool opens_alone =
        take_mark(&head, "{") && head.len > 0 && (head.ptr[0] == '\n' || head.ptr[0] == '\r');
    return opens_alone ? JSON_FORM_OBJECTS : JSON_FORM_LINES;
}

void json_values_init(struct json_values *v, struct input *in)
{
    input_rewind(in);
    *v = (struct json_values){in, form_of(input_peek(in))};
    in->unit = v->form == JSON_FORM_LINES ? "line" : "object";
}

static bool next_line(struct input *in, struct slice *text)
{
    for (struct line line; input_line(in, &line);)
        if ((*text = json_skip_space(line.text)).len > 0)
            return true;
    return false;
}

static struct slice take_value(struct input *in)
{
    size_t length = 0;
    for (size_t wanted = 1;; wanted = 2 * length) {
        const struct slice text = input_peek_ahead(in, wanted);
        length = json_value_length(text);
        if (length < text.len || text.len < wanted)
            break;
    }
    in->line++;
    if (length == 0)
        input_die(in, in->line,
                  "an object should start here, but a comma or a bracket comes first");
    return input_take(in, length);
}

/* Takes the bracket or comma that is due. False at the end of the array. */
static bool reach_element(struct input *in)
{
    int mark = peek_mark(in);
    if (mark == ',' || in->line == 0) {
        input_take(in, 1);
        mark = peek_mark(in);
        if (mark != ']' && mark != EOF)
            return true;
    }
    if (mark == EOF)
        input_die(in, in->line, "the file ends before its array does");
    if (mark != ']')
        input_die(in, in->line, "a comma or the end of the array should follow it");
    input_take(in, 1);
    if (peek_mark(in) != EOF)
        input_die(in, in->line,
                  "text follows the array; a file has one array of objects, or an object a line");
    return false;
}

bool json_values_next(struct json_values *v, struct slice *text)
{
    if (v->form == JSON_FORM_LINES)
        return next_line(v->in, text);
    const bool has_more =
        v->form == JSON_FORM_ARRAY ? reach_element(v->in) : peek_mark(v->in) != EOF;
    if (has_more)
        *text = take_value(v->in);
    return has_more;
}
