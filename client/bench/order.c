#include "client/bench/order.h"

#include <math.h>
#include <stdlib.h>

#include "client/program.h"

/*
 * Zipf's law by Hörmann and Derflinger's rejection-inversion, which needs no table: draw from the
 * curve x^-s by inverting the area under it, round, and reject the sliver by which the curve's
 * area around k exceeds k^-s.
 */
static double area(const struct zipf *z, double x)
{
    const double rise = 1 - z->exponent;
    return rise == 0 ? log(x) : (pow(x, rise) - 1) / rise;
}

static double area_inverse(const struct zipf *z, double a)
{
    const double rise = 1 - z->exponent;
    return rise == 0 ? exp(a) : pow(1 + a * rise, 1 / rise);
}

static void zipf_init(struct zipf *z, double exponent, uint32_t count)
{
    z->exponent = exponent;
    z->low = area(z, 1.5) - 1;
    z->high = area(z, count + 0.5);
    z->squeeze = 2 - area_inverse(z, area(z, 2.5) - pow(2, -exponent));
}

static uint32_t nearest_rank(double x, uint32_t count)
{
    if (x < 1)
        return 1;
    return x < count ? (uint32_t)lround(x) : count;
}

/* 1 is the most popular. */
static uint32_t zipf_draw(const struct zipf *z, struct random *r, uint32_t count)
{
    for (;;) {
        const double a = z->low + random_unit(r) * (z->high - z->low);
        const double x = area_inverse(z, a);
        const uint32_t k = nearest_rank(x, count);
        if (k - x <= z->squeeze || a >= area(z, k + 0.5) - pow(k, -z->exponent))
            return k;
    }
}

static int by_key(const void *a, const void *b, void *keys)
{
    char left[KEY_TEXT_MAX], right[KEY_TEXT_MAX];
    return slice_compare(keys_spell(keys, *(const uint32_t *)a, left),
                         keys_spell(keys, *(const uint32_t *)b, right));
}

static void plan_pass(struct order *o, const struct keys *keys)
{
    o->pass = must_calloc(o->count, sizeof *o->pass);
    for (uint32_t i = 0; i < o->count; i++) {
        const uint32_t place = o->kind == ORDER_SHUFFLED ? draw_below(&o->random, i + 1) : i;
        o->pass[i] = o->pass[place];
        o->pass[place] = o->first + i;
    }
    if (o->kind == ORDER_ASCENDING && keys->shape != SHAPE_IDS)
        qsort_r(o->pass, o->count, sizeof *o->pass, by_key, (void *)keys);
}

void order_init(struct order *o, const struct options *options, const struct keys *keys)
{
    *o = (struct order){.kind = options->order,
                        .first = options->first_key,
                        .count = options->keys,
                        .random = {options->seed}};
    if (o->kind == ORDER_ZIPF)
        zipf_init(&o->zipf, options->skew, o->count);
    else if (o->kind != ORDER_UNIFORM)
        plan_pass(o, keys);
}

void order_fini(struct order *o)
{
    free(o->pass);
}

uint32_t order_next(struct order *o)
{
    if (o->kind == ORDER_UNIFORM)
        return o->first + draw_below(&o->random, o->count);
    if (o->kind == ORDER_ZIPF) {
        /* A prime above any count scatters the popular keys, which would otherwise share a leaf. */
        const uint64_t prime = 2654435761;
        return o->first + (uint32_t)(zipf_draw(&o->zipf, &o->random, o->count) * prime % o->count);
    }
    if (o->at == o->count)
        o->at = 0;
    return o->pass[o->at++];
}
