/* cmocka, with the headers that it needs first. */
#ifndef ORDIS_TESTS_TREES_UNIT_H
#define ORDIS_TESTS_TREES_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "trees/tree_ops.h"

/* As assert_true, but analysers can see that a failure does not return. */
#define require(condition) ((condition) ? (void)0 : (fail_msg_at(#condition, __FILE__, __LINE__)))

static inline _Noreturn void fail_msg_at(const char *what, const char *file, int line)
{
    print_error("%s\n", what);
    _fail(file, line);
    abort();
}

static inline void expect_sound(const struct tree *t)
{
    const char *fault = tree_check(t);
    if (fault)
        fail_msg("%s: %s", tree_stats(t).name, fault);
}

/* The tree's check must complain, with a text that begins so. */
static inline void expect_fault(const struct tree *t, const char *beginning)
{
    const char *fault = tree_check(t);
    if (!fault || !slice_starts_with(slice_of(fault), slice_of(beginning)))
        fail_msg("%s: %s, not %s", t->options.kind->name, fault ? fault : "sound", beginning);
}

#endif
