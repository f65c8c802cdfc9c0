"""From directories to environments and adapted models: where files meet the methods."""
