guard_scripts = \
	tests/guard/test_access.py \
	tests/guard/test_fairness.py \
	tests/guard/test_limits.py \
	tests/guard/test_protected.py \
	tests/guard/test_redis_habits.py \
	tests/guard/test_settings.py \
	tests/guard/test_short_soak.py
check_PROGRAMS += tests/guard/starving.test
TESTS += tests/guard/starving.test $(guard_scripts)
EXTRA_DIST += $(guard_scripts) tests/guard/capped.py tests/guard/conftest.py tests/soak \
	tests/soaking/crowd.py tests/soaking/loads.py

tests_guard_starving_test_SOURCES = tests/guard/rig.c tests/guard/rig.h tests/guard/starving.c
tests_guard_starving_test_LDFLAGS = -Wl,--wrap=clock_gettime
tests_guard_starving_test_LDADD = $(SERVER_LIBS) $(CMOCKA_LIBS)
