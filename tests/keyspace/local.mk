keyspace_tests = \
	tests/keyspace/check.test \
	tests/keyspace/labels.test \
	tests/keyspace/packed.test \
	tests/keyspace/traversal.test
check_PROGRAMS += $(keyspace_tests)
TESTS += $(keyspace_tests)

tests_keyspace_check_test_SOURCES = tests/keyspace/check.c
tests_keyspace_check_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_keyspace_labels_test_SOURCES = tests/keyspace/labels.c
tests_keyspace_labels_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_keyspace_packed_test_SOURCES = tests/keyspace/packed.c
tests_keyspace_packed_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
tests_keyspace_traversal_test_SOURCES = tests/keyspace/traversal.c
tests_keyspace_traversal_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
