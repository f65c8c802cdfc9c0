"""The noise and the channel, and their estimators."""
