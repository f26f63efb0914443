"""The many points of one event, in a launch that takes one place at a time."""
