"""The calendar, the seasons and the order of a sample's observations."""
