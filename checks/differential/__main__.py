"""Analyse seeded random models, and count the right, flagged and silently wrong answers."""

import argparse
import json
import sys

from checks.differential.tally import FAMILIES, table, tally
from checks.differential.verdicts import SILENT


def main():
    parser = argparse.ArgumentParser(prog="python -m checks.differential", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many models")
    parser.add_argument("--family", choices=FAMILIES, default="webs", help="the kind of model")
    parser.add_argument("--only", action="append", help="just this analysis")
    parser.add_argument("--show", action="store_true", help="print the requests, and judge nothing")
    options = parser.parse_args()
    case_of, judges = FAMILIES[options.family]
    seeds, analyses = range(options.first, options.first + options.count), options.only or judges
    if not judges.keys() >= set(analyses):
        parser.error(f"The analyses of {options.family} are {', '.join(judges)}.")
    if options.show:
        for seed in seeds:
            print(json.dumps({name: judges[name].request(case_of(seed)) for name in analyses}))
        return 0
    counts = tally(seeds, analyses, family=options.family)
    print(table(counts, analyses))
    return int(any(counts[name, SILENT] for name in analyses))


sys.exit(main())
