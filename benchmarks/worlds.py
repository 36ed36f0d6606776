"""Run many simulated worlds against the product, and report what each finds.

    python benchmarks/worlds.py                       # 500 worlds
    python benchmarks/worlds.py --show 17 --line 3    # one line of one world, minute by minute

It exits with 1 if anything was found. To run it against another release, put that release's `app`
folder first on PYTHONPATH. docs/development.md describes the worlds.
"""

import argparse
import json
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent))

from tests.world.judge import findings_of, tallies_of
from tests.world.run import World


def judged(seed):
    """Return a world's findings and tallies."""
    world = World(seed).run()
    return findings_of(world), tallies_of(world)


def run_many(seeds, workers, out):
    """Return how many findings these worlds gave."""
    findings = []
    totals = {}
    with ProcessPoolExecutor(workers) as pool:
        for found, tallies in pool.map(judged, seeds):
            findings += found
            totals = {claim: tally + totals.get(claim, 0) for claim, tally in tallies.items()}
            for each in found:
                print(f"world {each.seed}, {each.line}: {each.check}, {each.minutes}", flush=True)
    print(f"{len(seeds)} worlds, of which {len({each.seed for each in findings})} found something")
    for check, count in Counter(each.check for each in findings).most_common():
        print(f"{count:5} {check}")
    for claim, (wrong, covered) in totals.items():
        print(f"{claim}: wrong in {100 * wrong / max(covered, 1):.3f} % of {covered} minutes")
    if out:
        out.write_text(json.dumps([each._asdict() for each in findings], indent=1))
    return len(findings)


def show(seed, number, fixed, every):
    """Print one line's truth beside what was served, and return how many findings it gave."""
    world = World(seed, fixed, only_line=number).run()
    line = world.lines[0]
    circuit = line.circuit
    print(line.choices, f"fault at {line.instruments.fault_minute}")
    print(f"limit {circuit.limit_c} °C, and {circuit.clearance_limit_c:.0f} °C for clearance")
    print("minute  load  offered  true rating  true °C  shown  upper  basis and quality")
    for minute, state in list(enumerate(line.states))[::every]:
        rating = state["rating"]
        true_a = min(circuit.spans_rating_a[minute], circuit.element_rating_a[minute])
        print(
            f"{minute:6}{circuit.load_a[minute]:6.0f}{rating['continuous_a']:9.0f}{true_a:13.0f}"
            f"{circuit.limited_c[minute].max():9.1f}{state['temperature_c']:7.1f}"
            f"{state['temperature_upper_c']:7.1f}  {rating['basis']}",
            *(word for word in state["quality"] if word != "backfilled"),
        )
    findings = findings_of(world)
    for each in findings:
        print(f"{each.line}: {each.check}, {each.minutes} from minute {each.first_minute}")
    return len(findings)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0, help="the first world's seed")
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--out", type=Path, help="a JSON file for the findings")
    parser.add_argument("--show", type=int, help="the seed of a world to print")
    parser.add_argument("--line", type=int, default=0, help="the number of its line")
    parser.add_argument("--fix", type=json.loads, help='options to set, as {"sensor": "none"}')
    parser.add_argument("--every", type=int, default=15, help="minutes between its rows")
    given = parser.parse_args()
    if given.show is not None:
        return show(given.show, given.line, given.fix, given.every) > 0
    return run_many(range(given.first, given.first + given.count), given.workers, given.out) > 0


if __name__ == "__main__":
    sys.exit(main())
