"""A user's own RTL: finding its ports, and matching them to a kernel's."""
