"""Formats, the kernel language, and everything made from a kernel."""
