load_scripts = \
	tests/load/test_clients.py \
	tests/load/test_collections.py \
	tests/load/test_costs.py \
	tests/load/test_expiry.py \
	tests/load/test_memory.py \
	tests/load/test_scans.py \
	tests/load/test_snapshots.py

TESTS += $(load_scripts)
EXTRA_DIST += $(load_scripts) tests/load/conftest.py tests/load/pressure.py
