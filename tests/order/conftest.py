from durable.conftest import stack, start  # noqa: F401
