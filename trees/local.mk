noinst_LIBRARIES += libtrees.a
libtrees_a_SOURCES = \
	trees/avl/amortized.c \
	trees/avl/avl.h \
	trees/avl/cut.c \
	trees/avl/saving.c \
	trees/avl/textbook.c \
	trees/avl/top_down.c \
	trees/binary/binary.h \
	trees/binary/deadlines.c \
	trees/binary/inspect.c \
	trees/binary/lookup.c \
	trees/binary/node.h \
	trees/binary/relink.c \
	trees/binary/store.c \
	trees/intervals.c \
	trees/intervals.h \
	trees/red_black.c \
	trees/registry.c \
	trees/relaxed/one_bit.c \
	trees/relaxed/ravl.c \
	trees/relaxed/rebuild.c \
	trees/relaxed/relaxed.h \
	trees/relaxed/relaxed_red_black.c \
	trees/scapegoat.c \
	trees/summary.h \
	trees/tree.c \
	trees/tree.h \
	trees/tree_ops.h \
	trees/wavl.c

include trees/btree/local.mk
