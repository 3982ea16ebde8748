"""Whether so many users are moving sliders that this process should answer with drafts."""

import time

_CROWD = 5  # other users who have asked for a frame within _LATELY seconds
_LATELY = 2.0
SHARPEN_AFTER = 2.0  # seconds without a move, after which a draft is redrawn in full
SHARPEN_EVERY = 0.2  # seconds between such redraws, over all users
TURN_SECONDS = 0.04  # for which one user's frame may have the process to itself


class Crowding:
    """Used only on the event loop's thread."""

    def __init__(self) -> None:
        self._moved: dict[int, float] = {}
        self._last_turn = -SHARPEN_EVERY

    def crowded(self, user: object) -> bool:
        """Count a move by this user, and tell whether many others are moving too."""
        now = time.monotonic()
        self._moved = {key: when for key, when in self._moved.items() if now - when < _LATELY}
        self._moved[id(user)] = now
        return len(self._moved) > _CROWD

    @property
    def movers(self) -> int:
        """How many users have moved lately."""
        now = time.monotonic()
        return sum(now - when < _LATELY for when in self._moved.values())

    def take_turn(self) -> bool:
        if (now := time.monotonic()) - self._last_turn < SHARPEN_EVERY:
            return False
        self._last_turn = now
        return True


crowding = Crowding()
