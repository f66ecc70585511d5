noinst_LIBRARIES += libbase.a
libbase_a_SOURCES = \
	base/arena.c \
	base/arena.h \
	base/buffer.c \
	base/buffer.h \
	base/decimal.c \
	base/decimal.h \
	base/heap.c \
	base/heap.h \
	base/number.c \
	base/number.h \
	base/pages.c \
	base/pages.h \
	base/prefetch.h \
	base/random.h \
	base/slice.h \
	base/vm.c \
	base/vm.h
