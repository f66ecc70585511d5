import pytest

pytest.register_assert_rewrite("durable.support", "load.pressure")
