"""The adaptive test: its parts, and how they are joined."""
