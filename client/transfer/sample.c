#include "client/transfer/sample.h"

enum { SAMPLE_BYTES = 1 << 20 };

void sample_init(struct sample *s, struct input *in, struct dialect dialect)
{
    *s = (struct sample){.usual = 1};
    for (size_t i = 0; i < COUNT_OF(s->rows); i++)
        row_init(&s->rows[i]);
    struct rows rows;
    rows_init(&rows, in, dialect);
    for (size_t bytes = 0; s->count < SAMPLE_ROWS && (bytes < SAMPLE_BYTES || s->count < 3) &&
                           rows_next(&rows, &s->rows[s->count]);)
        bytes += buffer_length(&s->rows[s->count++].bytes);
    s->fault = rows.fault;
    rows_fini(&rows);

    for (size_t i = 0; i < s->count; i++) {
        size_t votes = 0;
        for (size_t j = i; j < s->count; j++)
            votes += s->rows[j].count == s->rows[i].count;
        s->divided += s->rows[i].count > 1;
        if (s->rows[i].count > 1 && votes > s->votes) {
            s->usual = s->rows[i].count;
            s->votes = votes;
        }
    }
}

void sample_fini(struct sample *s)
{
    for (size_t i = 0; i < COUNT_OF(s->rows); i++)
        row_fini(&s->rows[i]);
}
