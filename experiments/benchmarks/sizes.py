"""The cost of an update in one large Ising lattice, over a whole call of `simulate`."""

import mpjax
from experiments.benchmarks.timing import in_turns, pin, processor, target, update_cost

UPDATES = 2 * 10**10  # in each run


def main() -> None:
    pin(1)
    print(processor())
    models = {f"{size}^2": mpjax.ising(mpjax.lattice.square(size)) for size in (512, 1024, 2048)}
    trials = {
        name: update_cost(model, 2.269, 1, UPDATES // model.lattice.sites)
        for name, model in models.items()
    }
    costs = in_turns(trials, rounds=3)
    for name, cost in costs.items():
        print(f"  one path of {name:8}{cost:8.2f} ns")
    target("cost at 2048^2 over 512^2", costs["2048^2"] / costs["512^2"], most=2)


if __name__ == "__main__":
    main()
