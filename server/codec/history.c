#include "server/codec/history.h"

const struct history_id NO_HISTORY = {"0000000000000000000000000000000000000000"};

bool history_id_parse(struct history_id *id, struct slice text)
{
    if (text.len != ID_LENGTH)
        return false;
    memcpy(id->text, text.ptr, ID_LENGTH);
    id->text[ID_LENGTH] = '\0';
    return strspn(id->text, "0123456789abcdef") == ID_LENGTH;
}

void history_continue(struct history *h, const struct history_id *id, uint64_t offset)
{
    memmove(h->ancestors + 1, h->ancestors, (ANCESTORS_MAX - 1) * sizeof *h->ancestors);
    h->ancestors[0] = (struct ancestor){h->id, offset};
    h->ancestor_count = min_size(h->ancestor_count + 1, ANCESTORS_MAX);
    h->id = *id;
    for (size_t i = 1; i < h->ancestor_count; i++) /* a replica may not have reached their ends */
        h->ancestors[i].end = min_size(h->ancestors[i].end, offset);
}

bool history_includes(const struct history *h, const struct history_id *id, uint64_t offset)
{
    for (size_t i = 0; i < h->ancestor_count; i++)
        if (history_id_equal(&h->ancestors[i].id, id) && offset <= h->ancestors[i].end)
            return true;
    return history_id_equal(&h->id, id);
}

static char *put_place(char *to, const struct history_id *id, uint64_t offset)
{
    memcpy(to, id->text, ID_LENGTH);
    store_be64(to + ID_LENGTH, offset);
    return to + HISTORY_PLACE_BYTES;
}

struct slice history_encode(char to[HISTORY_BYTES_MAX], const struct history *h, uint64_t offset)
{
    memcpy(to, h->origin.text, ID_LENGTH);
    char *end = put_place(to + ID_LENGTH, &h->id, offset);
    for (size_t i = 0; i < h->ancestor_count; i++)
        end = put_place(end, &h->ancestors[i].id, h->ancestors[i].end);
    return (struct slice){to, (size_t)(end - to)};
}

static bool take_place(struct slice *bytes, struct history_id *id, uint64_t *offset)
{
    if (bytes->len < HISTORY_PLACE_BYTES || !history_id_parse(id, slice_take(*bytes, ID_LENGTH)))
        return false;
    *offset = load_be64(bytes->ptr + ID_LENGTH);
    *bytes = slice_skip(*bytes, HISTORY_PLACE_BYTES);
    return *offset <= INT64_MAX;
}

bool history_decode(struct slice bytes, struct history *h, uint64_t *offset)
{
    struct slice rest = slice_skip(bytes, ID_LENGTH);
    bool sound = bytes.len <= HISTORY_BYTES_MAX &&
                 history_id_parse(&h->origin, slice_take(bytes, ID_LENGTH)) &&
                 take_place(&rest, &h->id, offset);
    for (h->ancestor_count = 0; sound && rest.len > 0; h->ancestor_count++) {
        struct ancestor *ancestor = &h->ancestors[h->ancestor_count];
        sound = take_place(&rest, &ancestor->id, &ancestor->end);
    }
    return sound;
}
