"""`python -m sweeps [FAMILY…]` in the folder test flies whole families on all cores."""

import argparse
import multiprocessing

from sweeps import airframes, control, lies, missions, navigation, planners, sabotage, second_faults

FAMILIES = {
    family.__name__: (family, count)
    for module in (
        control,
        lies,
        second_faults,
        sabotage,
        airframes,
        planners,
        missions,
        navigation,
    )
    for family, count in module.FAMILIES.items()
}
#: Figures whose worst is their least.
LEAST = ("clearance", "made_good", "widest_way")


def fly(job):
    name, seed = job
    try:
        return FAMILIES[name][0](seed)
    except Exception as error:
        return False, {"raised": [repr(error)]}


def describe(figures):
    return ", ".join(
        f"{k} {v:.2f}" if isinstance(v, float) else f"{k} {v}" for k, v in figures.items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, help="of seeds, if not the family's own")
    arguments = parser.parse_args()
    with multiprocessing.Pool() as pool:
        for name in arguments.families or FAMILIES:
            seeds = range(arguments.first, arguments.first + (arguments.count or FAMILIES[name][1]))
            results = pool.map(fly, [(name, seed) for seed in seeds], chunksize=1)
            summary = {}
            for seed, (passed, figures) in zip(seeds, results):
                if not passed:
                    print(f"  {name} {seed} failed: {describe(figures)}")
                for key, value in figures.items():
                    if key in LEAST:
                        summary[f"least {key}"] = min(summary.get(f"least {key}", value), value)
                    elif isinstance(value, float):
                        summary[f"greatest {key}"] = max(
                            summary.get(f"greatest {key}", value), value
                        )
                    elif isinstance(value, int):
                        summary[key] = summary.get(key, 0) + value
            passes = sum(bool(passed) for passed, _ in results)
            print(f"{name}: {passes} of {len(results)} passed; {describe(summary)}", flush=True)


if __name__ == "__main__":
    main()
