"""Install hierox by `./run` in a fresh clone with an empty cache, and time the demo twice.

python benchmarks/first_run.py
"""

import tempfile
from pathlib import Path

from measure import measure


def main() -> None:
    """Print the three times, and the ratio of the demos'."""
    with tempfile.TemporaryDirectory() as folder:
        clone, cache = Path(folder, "clone"), f"{folder}/cache"
        measure("git", "clone", Path(__file__).resolve().parents[1], clone)
        install, first, second = (
            measure("./run", command, cwd=clone, HIEROX_CACHE=cache, PYTHONPATH="").seconds
            for command in ("--version", "demo", "demo")
        )
    print(f"Installing takes {install:.0f} s, and the demos {first:.1f} s and {second:.1f} s.")
    print(f"The first takes {first / second:.2f} times as long as the second.")


if __name__ == "__main__":
    main()
