"""This wing is the heart of the product: it estimates the noise, and adapts a model to it.

Start with `environment.environment`, which is what gets estimated, and `methods.vts`, which is the
default among the papers' `methods`. `job.job` joins the two for every speaker of a corpus.
"""
