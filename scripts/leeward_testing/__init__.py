"""What the tests, the benchmarks and the figures share to drive the program."""
