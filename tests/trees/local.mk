check_LIBRARIES += tests/trees/libsupport.a
tests_trees_libsupport_a_SOURCES = \
	tests/trees/model.c \
	tests/trees/model.h \
	tests/trees/shape.c \
	tests/trees/shape.h \
	tests/trees/unit.h
tree_test_libs = tests/trees/libsupport.a libtrees.a libbase.a $(CMOCKA_LIBS) -lm

tree_tests = \
	tests/trees/btree.test \
	tests/trees/btree_check.test \
	tests/trees/btree_leaves.test \
	tests/trees/cases.test \
	tests/trees/deadlines.test \
	tests/trees/heights.test \
	tests/trees/intervals.test \
	tests/trees/suite.test \
	tests/trees/sums.test \
	tests/trees/top_down.test
check_PROGRAMS += $(tree_tests)
TESTS += $(tree_tests) tests/trees/test_experiments.py
EXTRA_DIST += tests/trees/test_experiments.py

tests_trees_btree_test_SOURCES = tests/trees/btree.c
tests_trees_btree_test_LDADD = $(tree_test_libs)
tests_trees_btree_check_test_SOURCES = tests/trees/btree_check.c
tests_trees_btree_check_test_LDADD = $(tree_test_libs)
tests_trees_btree_leaves_test_SOURCES = tests/trees/btree_leaves.c
tests_trees_btree_leaves_test_LDADD = $(tree_test_libs)
tests_trees_cases_test_SOURCES = tests/trees/cases.c
tests_trees_cases_test_LDADD = $(tree_test_libs)
tests_trees_deadlines_test_SOURCES = tests/trees/deadlines.c
tests_trees_deadlines_test_LDADD = $(tree_test_libs)
tests_trees_heights_test_SOURCES = tests/trees/heights.c
tests_trees_heights_test_LDADD = $(tree_test_libs)
tests_trees_intervals_test_SOURCES = tests/trees/intervals.c
tests_trees_intervals_test_LDADD = $(tree_test_libs)
tests_trees_suite_test_SOURCES = tests/trees/suite.c
tests_trees_suite_test_LDADD = $(tree_test_libs)
tests_trees_sums_test_SOURCES = tests/trees/sums.c
tests_trees_sums_test_LDADD = $(tree_test_libs)
tests_trees_top_down_test_SOURCES = tests/trees/top_down.c
tests_trees_top_down_test_LDADD = $(tree_test_libs)
