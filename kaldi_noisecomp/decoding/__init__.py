"""This wing recognises speech with the adapted models, and estimates fMLLR between the passes.

Start with `recogniser`, which decodes a speaker. It gets log-likelihoods from `scoring`, paths from
`search`, and fMLLR from `transforms`. `text` matches transcripts to a vocabulary.
"""
