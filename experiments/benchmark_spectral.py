"""Another name for benchmarks/spectral.py."""

from forwarding import run_benchmark

if __name__ == "__main__":
    run_benchmark("spectral")
