"""The time of a whole run on any data, step by step: python benchmarks/own_data.py FOLDER FILE

FILE is a config, or a field file, for which `crs init` is timed too. The results go into FOLDER, which must
not exist yet. The run has two cores. Run `crs demo` first, so that the kernels are compiled.
"""

import sys
from pathlib import Path

from common import command, plain_rate, rule_costs


def main(folder: Path, file: Path) -> None:
    folder.mkdir(parents=True)
    print(f"plain loop: {plain_rate():.3g} contributions a second")
    if file.suffix not in (".yaml", ".yml"):
        print(f"crs init: {command(folder, 'init', str(file)):.1f} s")
        (file,) = folder.glob("*.yaml")
    seconds = command(folder, "run", str(file))
    (results,) = (folder / "results").iterdir()
    costs = rule_costs(results)
    print(f"crs run: {seconds:.1f} s, {costs['MB'].max():.0f} MB\n{costs.to_string()}")


if __name__ == "__main__":
    if len(sys.argv) != 3 or Path(sys.argv[1]).exists():
        sys.exit(__doc__)
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute())
