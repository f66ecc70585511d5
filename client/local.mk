noinst_LIBRARIES += libclient.a
libclient_a_SOURCES = \
	client/endpoint.c \
	client/endpoint.h \
	client/program.c \
	client/program.h \
	client/request.h \
	client/text.c \
	client/text.h

bin_PROGRAMS += ordis-bench
ordis_bench_LDADD = libclient.a libbase.a $(HIREDIS_LIBS) -lm
ordis_bench_SOURCES = \
	client/bench/histogram.c \
	client/bench/histogram.h \
	client/bench/keys.c \
	client/bench/keys.h \
	client/bench/load.c \
	client/bench/load.h \
	client/bench/main.c \
	client/bench/options.c \
	client/bench/options.h \
	client/bench/order.c \
	client/bench/order.h \
	client/bench/pattern.c \
	client/bench/pattern.h \
	client/bench/skim.c \
	client/bench/skim.h \
	client/bench/workload.c \
	client/bench/workload.h
