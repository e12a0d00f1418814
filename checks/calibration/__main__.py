"""Assesses simulated stocks, and prints how often the intervals and the advice were right.

    python -m checks.calibration RECORDS.jsonl [--seeds 0 300] [--scenario NAME ...]

Each stock is added to the file as it is done, and one that is there already is not done again. So a
run can be resumed, or be split by seeds and its files joined. A missed target exits with 1.
"""

import argparse
import json
import sys
from pathlib import Path

from checks.calibration import tally
from checks.calibration.stocks import HISTORIES
from checks.calibration.trials import SCENARIOS, trial


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", type=Path)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 300), metavar=("FIRST", "END"))
    parser.add_argument("--scenario", choices=SCENARIOS, nargs="+", default=list(SCENARIOS))
    options = parser.parse_args()

    with options.records.open("a+") as file:
        file.seek(0)
        done = {(each["scenario"], each["seed"]): each for each in map(json.loads, file)}
        groups = {scenario: [] for scenario in options.scenario}
        for seed in range(*options.seeds):
            for scenario, records in groups.items():
                if (scenario, seed) not in done:
                    done[scenario, seed] = trial(scenario, seed)
                    print(json.dumps(done[scenario, seed]), file=file, flush=True)
                records.append(done[scenario, seed])

    print(tally.table(groups))
    missed = False
    for scenario, records in groups.items():
        print(f"\n{scenario}. Rejected by: {tally.rejections(records)}.\n")
        by_history = {h: [each for each in records if each["history"] == h] for h in HISTORIES}
        print(tally.table({history: own for history, own in by_history.items() if own}))
        for miss in tally.misses(scenario, records):
            print(f"MISSED: {miss}")
            missed = True
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
