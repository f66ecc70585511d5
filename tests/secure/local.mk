secure_tests = \
	tests/secure/test_tenants.py \
	tests/secure/test_tls.py \
	tests/secure/test_tls_groups.py \
	tests/secure/test_tls_programs.py \
	tests/secure/test_user_files.py \
	tests/secure/test_users.py

TESTS += $(secure_tests)
EXTRA_DIST += $(secure_tests) \
	tests/secure/certificates.py \
	tests/secure/conftest.py \
	tests/secure/node_tls.cjs \
	tests/secure/support.py
