order_tests = \
	tests/order/test_changes.py \
	tests/order/test_cuts.py \
	tests/order/test_due.py \
	tests/order/test_sums.py \
	tests/order/test_watched_spans.py

TESTS += $(order_tests)
EXTRA_DIST += $(order_tests) tests/order/conftest.py
