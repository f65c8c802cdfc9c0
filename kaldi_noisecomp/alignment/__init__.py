"""This wing finds the times of a transcript's words and phones.

Start with `aligner`, which makes the passes over a speaker. `lexicon` says how words sound,
`search` finds where they lie, `outputs` writes that down, and `review` shows it to people.
"""
