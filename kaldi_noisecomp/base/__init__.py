"""This wing holds the small tools that every other wing uses.

It knows nothing of speech, except that `constants` holds the tuned values of every stage. Start
with `settings`, which is how all options are declared.
"""
