def pytest_make_parametrize_id(val, argname):
    # Parallel workers must agree on every test's name, and the bytes of an archive or a
    # workbook hold the time at which it was made.
    return argname if isinstance(val, bytes) else None
