"""The machinery that the methods share, to carry a change of the bands to the model."""
