"""What the top bar opens. Private: a notebook shows one with ``Explorer.view``."""
