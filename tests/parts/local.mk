parts_tests = \
	tests/parts/connections.test \
	tests/parts/direct.test
check_PROGRAMS += $(parts_tests)
TESTS += $(parts_tests) tests/parts/test_layers.py
EXTRA_DIST += tests/parts/test_layers.py

tests_parts_connections_test_SOURCES = tests/parts/connections.c
tests_parts_connections_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_parts_direct_test_SOURCES = tests/guard/rig.c tests/guard/rig.h tests/parts/direct.c
tests_parts_direct_test_LDFLAGS = -Wl,--wrap=clock_gettime
tests_parts_direct_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
