"""Plain files, pipes and outputs that appear whole, whatever their format."""
