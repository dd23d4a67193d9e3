"""The manual's pictures, and the paper's tables and figures."""
