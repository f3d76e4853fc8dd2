"""Run the benchmarks, and rewrite their tables and plots in docs/.

python benchmarks/run_all.py [NAME ...]
"""

from __future__ import annotations

import importlib
import subprocess
import sys

NAMES = (
    "headline",
    "algorithms",
    "gate_counts",
    "any_dimension",
    "dynamics",
    "choosing",
    "magic_counts",
    "noise",
    "mitigation",
    "compile_time",
    "reading",
    "fake_backends",
    "on_aer",
    "speed",
    "simulators",
    "engine_choice",
    "noisy_sampling",
    "sweeps",
    "estimates",
    "exponents",
)

if __name__ == "__main__":
    chosen, sys.argv[1:] = sys.argv[1:] or list(NAMES), []
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Use any of {', '.join(NAMES)}.")
    if len(chosen) == 1:
        importlib.import_module(chosen[0]).main()
    else:  # each in its own process, so that none inherits another's caches or choice of cores
        for name in chosen:
            subprocess.run([sys.executable, __file__, name], check=True)
