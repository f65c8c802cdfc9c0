"""This package finds a speaker's room, and follows its tail. docs/rooms.md has the method."""
