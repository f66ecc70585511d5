noinst_LIBRARIES += libtrees.a
libtrees_a_SOURCES = \
	trees/binary/binary.h \
	trees/binary/inspect.c \
	trees/binary/lookup.c \
	trees/binary/node.h \
	trees/binary/relink.c \
	trees/binary/store.c \
	trees/red_black.c \
	trees/registry.c \
	trees/tree.c \
	trees/tree.h \
	trees/tree_ops.h

include trees/btree/local.mk
