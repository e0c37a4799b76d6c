"""The random streams of a run.

They are spawned from the seed, so that a simulator seeded alike does not draw the same numbers.
"""

import numpy as np

_SPAWN_KEY = 0xA5C0


def fresh_seed() -> int:
    """Draw a seed from the operating system."""
    return int(np.random.default_rng().integers(2**63))


def search_generator(seed: int, issued: int = 0) -> np.random.Generator:
    """Make the generator of an algorithm that starts after `issued` candidates."""
    key = (_SPAWN_KEY, 0, issued) if issued else (_SPAWN_KEY, 0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def simulator_key(seed: int) -> int:
    """Make the key that the candidates' seeds are derived from."""
    return int(np.random.SeedSequence(seed, spawn_key=(_SPAWN_KEY, 1)).generate_state(1)[0])
