from hypothesis import settings

import mrs_uav  # noqa: F401 - limits BLAS to one thread before numpy loads

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.get_closest_marker("first"))
