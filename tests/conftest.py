import pytest

pytest.register_assert_rewrite("compat.comparing", "durable.support", "load.pressure")
