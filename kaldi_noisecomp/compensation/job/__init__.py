"""This package prepares a method for a model directory, and adapts it to a corpus's speakers."""
