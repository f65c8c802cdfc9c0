"""This package handles plain files, pipes and all-or-nothing outputs, whatever their format."""
