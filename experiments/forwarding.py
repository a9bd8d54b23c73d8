"""Runs a script of benchmarks/ for the benchmark_*.py beside this file, its released names."""

import runpy
import sys
from pathlib import Path


def run_benchmark(name: str) -> None:
    folder = Path(__file__).with_name("benchmarks")
    sys.path.insert(0, str(folder))
    runpy.run_path(str(folder / f"{name}.py"), run_name="__main__")
