guard_scripts = \
	tests/guard/access.py \
	tests/guard/fairness.py \
	tests/guard/limits.py \
	tests/guard/protected.py \
	tests/guard/settings.py \
	tests/guard/short_soak.py
check_PROGRAMS += tests/guard/starving.test
TESTS += tests/guard/starving.test $(guard_scripts)
EXTRA_DIST += $(guard_scripts) tests/guard/capped.py tests/guard/conftest.py tests/soak \
	tests/soaking/crowd.py tests/soaking/loads.py

tests_guard_starving_test_SOURCES = tests/guard/rig.c tests/guard/rig.h tests/guard/starving.c
tests_guard_starving_test_LDFLAGS = -Wl,--wrap=clock_gettime
tests_guard_starving_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
