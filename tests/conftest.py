def pytest_ignore_collect(collection_path):
    """Oracles, benchmarks and the campaign have no doctests, and some cannot be imported on their own."""
    is_support = collection_path.suffix == ".py" and not collection_path.name.startswith("test_")
    return is_support or None
