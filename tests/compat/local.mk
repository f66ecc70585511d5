compat_tests = \
	tests/compat/differential.py \
	tests/compat/keys.py \
	tests/compat/libraries.py \
	tests/compat/operating.py \
	tests/compat/sorted_sets.py \
	tests/compat/tools.py
TESTS += $(compat_tests)
EXTRA_DIST += $(compat_tests) \
	examples/package.json \
	examples/ranks.c \
	examples/ranks.mjs \
	examples/ranks.py \
	tests/compat/conftest.py \
	tests/compat/node_clients.cjs \
	tests/compat/random_commands.py
