tree_test_libs = libtrees.a libbase.a $(CMOCKA_LIBS) -lm

check_PROGRAMS += tests/trees/suite.test
TESTS += tests/trees/suite.test
tests_trees_suite_test_SOURCES = \
	tests/trees/model.c \
	tests/trees/model.h \
	tests/trees/suite.c \
	tests/trees/unit.h
tests_trees_suite_test_LDADD = $(tree_test_libs)
