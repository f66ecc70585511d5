compat_tests = \
	tests/compat/test_collections.py \
	tests/compat/test_databases.py \
	tests/compat/test_differential.py \
	tests/compat/test_keys.py \
	tests/compat/test_libraries.py \
	tests/compat/test_lists.py \
	tests/compat/test_operating.py \
	tests/compat/test_sharded.py \
	tests/compat/test_sorted_sets.py \
	tests/compat/test_tools.py
TESTS += $(compat_tests)
EXTRA_DIST += $(compat_tests) \
	tests/compat/comparing.py \
	tests/compat/conftest.py \
	tests/compat/node_clients.cjs \
	tests/compat/random_collections.py \
	tests/compat/random_commands.py
