"""Run any hierox command, and say how much of each stage's CPU time and memory is the driver's.

    python benchmarks/driver.py build --source train.fr --target train.en --output fr-en

The driver is the first Python process. A stage's figures end where the next stage starts.
"""

import sys

from measure import HIEROX, measure


def main() -> None:
    run = measure(*HIEROX, *sys.argv[1:], echo=True)
    print(run.output)
    print("| stage | CPU s | the driver's | GB, all | GB, driver |\n|---|--:|--:|--:|--:|")
    for name, usage in {**run.stages, "all": run}.items():
        share = usage.driver_cpu_seconds / max(usage.cpu_seconds, 1e-9)
        memory = f"{usage.memory:.1f} | {usage.driver_memory:.1f}"
        print(f"| {name} | {usage.cpu_seconds:,.0f} | {share:.1%} | {memory} |")


if __name__ == "__main__":
    main()
