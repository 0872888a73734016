"""Seeded sequences of runs and rollbacks with faults in them, in this process and with no training.

    python -m benchmarks.fault_sequences [--sequences 2000] [--first-seed 0]

Run it from the checkout, with the `dev` extra. tests/flows/faults says what is real and what is checked.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from flows._home.home import silence_telemetry


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sequences", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    silence_telemetry()
    from tests.flows.faults.world import play, simulated

    counts: Counter[str] = Counter()
    broken = 0
    with simulated():
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.sequences):
            try:
                with tempfile.TemporaryDirectory() as folder:
                    counts += play(seed, Path(folder))
            except AssertionError as error:
                broken += 1
                print(f"Seed {seed}: {error}")
    print("| Event | Times |\n|---|---:|", *(f"| {name} | {counts[name]:,} |" for name in sorted(counts)), sep="\n")
    print(f"\n{broken} of {arguments.sequences:,} sequences left something torn, lost or wedged.")
    sys.exit(bool(broken))


if __name__ == "__main__":
    main()
