check_LIBRARIES += tests/core/liblive.a
tests_core_liblive_a_SOURCES = tests/core/live.c tests/core/live.h
core_test_libs = libprotocol.a libtrees.a libbase.a $(CMOCKA_LIBS) -lm

core_tests = \
	tests/core/memory.test \
	tests/core/numbers.test \
	tests/core/pipelines.test \
	tests/core/protocol.test \
	tests/core/transcripts.test
core_scripts = \
	tests/core/test_manual.py \
	tests/core/test_tree_command.py
check_PROGRAMS += $(core_tests)
TESTS += $(core_tests) $(core_scripts)
EXTRA_DIST += $(core_scripts) tests/core/transcripts

tests_core_memory_test_SOURCES = tests/core/memory.c
tests_core_memory_test_LDFLAGS = \
	-Wl,--wrap=sysconf,--wrap=mmap64,--wrap=munmap,--wrap=mremap,--wrap=madvise
tests_core_memory_test_LDADD = $(core_test_libs)
tests_core_numbers_test_SOURCES = tests/core/numbers.c
tests_core_numbers_test_LDADD = $(core_test_libs)
tests_core_pipelines_test_SOURCES = tests/core/pipelines.c
tests_core_pipelines_test_LDADD = tests/core/liblive.a $(core_test_libs) $(HIREDIS_LIBS)
tests_core_protocol_test_SOURCES = tests/core/protocol.c
tests_core_protocol_test_LDADD = $(core_test_libs)
tests_core_transcripts_test_SOURCES = tests/core/transcripts.c
tests_core_transcripts_test_LDADD = tests/core/liblive.a $(core_test_libs) $(HIREDIS_LIBS)
