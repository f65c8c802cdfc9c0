"""This wing takes reverberation and noise out of audio, before any model hears it.

Start with `enhancer`, which decides what a speaker's audio needs and runs those stages. Only
`tracks`, `plan`, `recordings` and `reports` touch files; the rest takes and returns arrays.
"""
