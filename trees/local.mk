noinst_LIBRARIES += libtrees.a
libtrees_a_SOURCES = \
	trees/registry.c \
	trees/tree.c \
	trees/tree.h \
	trees/tree_ops.h

include trees/btree/local.mk
