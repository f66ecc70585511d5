cache_tests = \
	tests/cache/test_durability.py \
	tests/cache/test_events.py \
	tests/cache/test_eviction.py \
	tests/cache/test_overdue.py \
	tests/cache/test_usage.py

TESTS += $(cache_tests)
EXTRA_DIST += $(cache_tests) tests/cache/conftest.py tests/cache/support.py
