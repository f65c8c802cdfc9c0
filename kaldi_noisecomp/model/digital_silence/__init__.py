"""Digital silence is the zeros that an editor, a mute button or a lost packet left in the audio.

It is neither speech nor noise, so estimation leaves it out and scoring takes it for a pause.
docs/methods.md, "Digital silence", has the method. The rest of the package uses only these names.
"""

from .detector import Detector
from .gaussians import add_gaussians, fit_gaussians
from .live_frames import LiveFrames
from .scores import pause_scores

__all__ = ["Detector", "LiveFrames", "add_gaussians", "fit_gaussians", "pause_scores"]
