"""These are the constants of the confidence of recognised words."""

SETTLING_FRAMES = 64
"""After this many further frames, the sound has little more to say about a word."""
TRAIL_FRAMES = 192
"""The search's trail holds this many frames. More would be read less often, but take memory."""
NEAR_FRAMES = 50
"""A graph may give a label anywhere in its word, so on two paths it can lie this far apart."""
