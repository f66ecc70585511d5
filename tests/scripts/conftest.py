from compat.conftest import block, db, server  # noqa: F401
from durable.conftest import stack, start  # noqa: F401
