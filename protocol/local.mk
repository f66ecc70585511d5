noinst_LIBRARIES += libprotocol.a
libprotocol_a_SOURCES = \
	protocol/parser.c \
	protocol/parser.h \
	protocol/reply.c \
	protocol/reply.h \
	protocol/tls.c \
	protocol/tls.h \
	protocol/tls_context.c \
	protocol/tls_context.h \
	protocol/words.c \
	protocol/words.h
