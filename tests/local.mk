# NAME.test is a cmocka program. test_NAME.py is a pytest file, which starts real servers.
TEST_EXTENSIONS = .test .py
PYTHON = /usr/bin/python3
PY_LOG_COMPILER = $(PYTHON) -B -m pytest -q -p no:cacheprovider
AM_TESTS_ENVIRONMENT = export ORDIS_BUILD='$(abs_builddir)' ORDIS_SOURCE='$(abs_srcdir)';
EXTRA_DIST += pytest.ini tests/conftest.py tests/harness.py

include tests/trees/local.mk
include tests/core/local.mk
include tests/keyspace/local.mk
include tests/parts/local.mk
include tests/client/local.mk
include tests/fuzz/local.mk
include tests/guard/local.mk
include tests/compat/local.mk
include tests/durable/local.mk
include tests/scripts/local.mk
include tests/cache/local.mk
include tests/order/local.mk
include tests/secure/local.mk
include tests/load/local.mk
