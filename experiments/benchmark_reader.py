"""Another name for benchmarks/reader.py."""

from forwarding import run_benchmark

if __name__ == "__main__":
    run_benchmark("reader")
