"""One file per method, their protocol and their registry. Arrays in, arrays out; no files."""
