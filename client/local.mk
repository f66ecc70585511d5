noinst_LIBRARIES += libclient.a
libclient_a_SOURCES = \
	client/endpoint.c \
	client/endpoint.h \
	client/link.c \
	client/link.h \
	client/program.c \
	client/program.h \
	client/request.h \
	client/skim.c \
	client/skim.h \
	client/text.c \
	client/text.h

bin_PROGRAMS += ordis-bench
ordis_bench_LDADD = libclient.a libprotocol.a libbase.a $(HIREDIS_LIBS) $(OPENSSL_LIBS) -lm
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
	client/bench/workload.c \
	client/bench/workload.h

bin_PROGRAMS += ordis-cli
ordis_cli_CPPFLAGS = $(AM_CPPFLAGS) $(LIBEDIT_CFLAGS) $(JANSSON_CFLAGS)
ordis_cli_LDADD = libclient.a libprotocol.a libbase.a $(HIREDIS_LIBS) $(OPENSSL_LIBS) \
	$(LIBEDIT_LIBS) $(JANSSON_LIBS) $(CSV_LIBS) -lm
ordis_cli_SOURCES = \
	client/cli/command_line.c \
	client/cli/command_line.h \
	client/cli/complete.c \
	client/cli/complete.h \
	client/cli/docs.c \
	client/cli/docs.h \
	client/cli/main.c \
	client/cli/pairs.c \
	client/cli/pairs.h \
	client/cli/prompt.c \
	client/cli/prompt.h \
	client/cli/render.c \
	client/cli/render.h \
	client/cli/session.c \
	client/cli/session.h \
	client/outline/outline.c \
	client/outline/outline.h \
	client/outline/survey.c \
	client/outline/survey.h \
	client/transfer/columns.c \
	client/transfer/columns.h \
	client/transfer/comments.c \
	client/transfer/comments.h \
	client/transfer/copy.c \
	client/transfer/copy.h \
	client/transfer/databases.c \
	client/transfer/databases.h \
	client/transfer/encoding.c \
	client/transfer/encoding.h \
	client/transfer/export.c \
	client/transfer/fetch.c \
	client/transfer/fetch.h \
	client/transfer/guard.c \
	client/transfer/guard.h \
	client/transfer/header.c \
	client/transfer/header.h \
	client/transfer/import.c \
	client/transfer/import_options.c \
	client/transfer/import_options.h \
	client/transfer/input.c \
	client/transfer/input.h \
	client/transfer/json_text.c \
	client/transfer/json_text.h \
	client/transfer/json_values.c \
	client/transfer/json_values.h \
	client/transfer/jsonl.c \
	client/transfer/jsonl.h \
	client/transfer/layout.c \
	client/transfer/layout.h \
	client/transfer/likeness.c \
	client/transfer/likeness.h \
	client/transfer/loader.c \
	client/transfer/loader.h \
	client/transfer/objects.c \
	client/transfer/objects.h \
	client/transfer/parts.c \
	client/transfer/parts.h \
	client/transfer/pipeline.c \
	client/transfer/pipeline.h \
	client/transfer/progress.c \
	client/transfer/progress.h \
	client/transfer/reading.c \
	client/transfer/reading.h \
	client/transfer/record.c \
	client/transfer/record.h \
	client/transfer/repeats.c \
	client/transfer/repeats.h \
	client/transfer/rows.c \
	client/transfer/rows.h \
	client/transfer/sample.c \
	client/transfer/sample.h \
	client/transfer/score.c \
	client/transfer/score.h \
	client/transfer/scratch.c \
	client/transfer/scratch.h \
	client/transfer/shaper.c \
	client/transfer/shaper.h \
	client/transfer/table.c \
	client/transfer/table.h \
	client/transfer/table_options.h \
	client/transfer/target.c \
	client/transfer/target.h \
	client/transfer/template.c \
	client/transfer/template.h \
	client/transfer/transfer.h
