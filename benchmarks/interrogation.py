"""Time the IEC 104 interrogation of a large grid, while its cycles run."""

import argparse
import json
import time
from statistics import median

from scada_master import interrogate
from servers import Spanwatch, free_port, require, started, workspace
from synthetic import write_grid

_POINTS_A_LINE, _TRIES = 6, 40


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=2000)
    lines, port, seconds = parser.parse_args().lines, free_port(), []
    with workspace(most_s=300) as (folder, stack):
        write_grid(folder / "grid.yaml", lines, 5, 100, points=True)
        flags = "--interval-s", 5, "--mqtt-port", free_port()
        service = started(
            stack, Spanwatch(folder, "service", *flags, SPANWATCH_IEC104_PORT=str(port))
        )
        require(service.answers, "the first cycle")
        for _ in range(_TRIES):
            began = time.monotonic()
            if (count := len(interrogate(port, 30))) != lines * _POINTS_A_LINE:
                raise SystemExit(f"the answer had {count} points")
            seconds.append(round(time.monotonic() - began, 2))
            time.sleep(0.3)
    print(
        json.dumps(
            {"points": count, "median_s": round(median(seconds), 2), "worst_s": max(seconds)}
        )
    )


if __name__ == "__main__":
    main()
