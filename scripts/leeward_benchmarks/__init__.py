"""The measurements of doc/performance.md."""
