"""These are the constants of moving boundaries to where the sound changes. Times are in seconds.

The network's weights depend on all but the last two. After a change, train it again.
"""

STEP = 0.0025
"""The places for a boundary are this far apart, which is finer than people agree on."""
WINDOW = 0.01
"""This holds one pitch period of a low voice, so that the levels do not ripple with it."""
BAND_EDGES = (60, 300, 550, 850, 1200, 1600, 2100, 2700, 3400, 4300, 5500, 7500)
"""In hertz. The first band shows voicing, the next ones formants, and the last ones friction."""
RANGE_DB = 65
"""What lies further below the loudest sound says more about the recorder than about speech."""
REACH = 18
"""A boundary may move this many steps, which covers most of the search's errors in noise too."""
SPANS = (2, 4, 10)
"""The change at a place is measured over these numbers of steps: for a burst, up to a glide."""
PHONE_STRETCH = (0.025, 0.08)
"""A long phone is known by its sound between these distances from the boundary."""
DECAY_STEPS = 20
"""How far the level can fall in this many steps tells a room from dry speech."""
PIECE = 30
"""This much is read at a time. It bounds the memory, and is enough to judge the noise by."""
LEAST_NAMED_SHARE = 0.8
"""If fewer of a model's phones look like IPA or ARPAbet, none of their names is trusted."""
SHORTEST_PHONE = 0.01
"""No phone is made shorter, so that each keeps at least a frame."""
