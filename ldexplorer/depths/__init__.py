"""The local depths. Private: users choose one by name, with ``depth=``."""
