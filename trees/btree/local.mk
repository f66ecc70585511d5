libtrees_a_SOURCES += \
	trees/btree/btree.c \
	trees/btree/btree.h \
	trees/btree/compact.c \
	trees/btree/delete.c \
	trees/btree/fit.c \
	trees/btree/heads.h \
	trees/btree/inner.c \
	trees/btree/inner.h \
	trees/btree/insert.c \
	trees/btree/inspect.c \
	trees/btree/leaf.c \
	trees/btree/leaf.h \
	trees/btree/lookup.c \
	trees/btree/run.c \
	trees/btree/run.h \
	trees/btree/summaries.c \
	trees/btree/timing.c
