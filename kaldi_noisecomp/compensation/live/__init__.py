"""This package follows a speaker's noise and channel as the frames arrive.

Start with `noise_follower.py`. docs/live.md has the method.
"""
