check_PROGRAMS += tests/client/bench_parts.test
tests_client_bench_parts_test_LDADD = libclient.a libbase.a $(CMOCKA_LIBS) -lm
tests_client_bench_parts_test_SOURCES = \
	client/bench/histogram.c \
	client/bench/keys.c \
	client/bench/order.c \
	tests/client/bench_parts.c

client_scripts = \
	tests/client/test_bench_program.py \
	tests/client/test_bench_race.py \
	tests/client/test_cli_collections.py \
	tests/client/test_cli_commands.py \
	tests/client/test_cli_databases.py \
	tests/client/test_cli_export.py \
	tests/client/test_cli_import.py \
	tests/client/test_cli_outline.py \
	tests/client/test_cli_shapes.py \
	tests/client/test_cli_tables.py \
	tests/client/test_cli_terminal.py \
	tests/client/test_install.py

TESTS += tests/client/bench_parts.test $(client_scripts)
EXTRA_DIST += $(client_scripts) tests/client/cli_support.py tests/client/conftest.py
