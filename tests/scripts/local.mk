script_tests = \
	tests/scripts/test_among_clients.py \
	tests/scripts/test_busy.py \
	tests/scripts/test_durability.py \
	tests/scripts/test_limits.py \
	tests/scripts/test_programs.py \
	tests/scripts/test_replies.py \
	tests/scripts/test_sandbox.py
TESTS += $(script_tests)
EXTRA_DIST += $(script_tests) \
	tests/scripts/celery_tasks.py \
	tests/scripts/conftest.py \
	tests/scripts/django_counter.py \
	tests/scripts/node_libraries.cjs \
	tests/scripts/support.py
