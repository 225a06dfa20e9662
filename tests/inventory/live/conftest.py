import os

# These install three large applications, so a plain `pytest` passes them by.
collect_ignore_glob = [] if os.environ.get("TECC_TEST_INVENTORIES") else ["test_*.py"]
