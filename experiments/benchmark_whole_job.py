"""Another name for benchmarks/whole_job.py."""

from forwarding import run_benchmark

if __name__ == "__main__":
    run_benchmark("whole_job")
