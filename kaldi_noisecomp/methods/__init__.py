"""One file per method, one protocol and one registry. Arrays in, arrays out; no files."""
