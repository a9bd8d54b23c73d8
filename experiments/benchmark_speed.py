"""Another name for benchmarks/speed.py."""

from forwarding import run_benchmark

if __name__ == "__main__":
    run_benchmark("speed")
