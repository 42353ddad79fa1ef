"""Measure how often the tutor fails a right simulator. Too slow for every test run.

Usage: python tests/false_alarms.py [SEEDS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from students import RIGHT

from epilib.tutor import check_simulation


def alarm(case):
    number, name = case
    report = check_simulation(RIGHT[name], seed=number)
    return "" if report.passed else f"{name}, seed {number}: {report.hints}"


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 60
    cases = list(enumerate(list(RIGHT) * seeds))
    with ProcessPoolExecutor() as pool:
        alarms = list(filter(None, pool.map(alarm, cases)))
    print(*alarms, f"{len(alarms)} false alarms in {len(cases)} checks", sep="\n")
