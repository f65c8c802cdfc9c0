"""Where environments come from: one small class for each source, behind one protocol."""
