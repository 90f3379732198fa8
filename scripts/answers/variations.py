"""Makes many calls from a few, by changing their arguments."""

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence

Arguments = Mapping[str, str]
"""The text of each argument. Alternatives have " | " between them, and "-" leaves it out."""


def each(alternatives: str) -> list[str]:
    return alternatives.split(" | ")


def product(template: str, *alternatives: str) -> Iterator[str]:
    """The template with every combination in its {}."""
    for chosen in itertools.product(*map(each, alternatives)):
        yield template.format(*chosen)


def vary(
    bases: Sequence[Arguments], good: Arguments, bad: Arguments, mixes: int, repeats: int = 1
) -> Iterator[Arguments]:
    """Each base, each single change on `repeats` of the bases, and `mixes` of several changes.

    Every fourth mix has several bad arguments, to show which error wins.
    """
    chance = random.Random(0)
    yield from bases
    for name, alternatives in [*good.items(), *bad.items()]:
        for text in each(alternatives):
            for base in chance.sample(bases, repeats):
                yield {**base, name: text}
    for number in range(mixes):
        changes = draw(good, chance.randint(2, 4), chance)
        if number % 4 == 0:
            changes |= draw(bad, chance.randint(2, 3), chance)
        yield {**chance.choice(bases), **changes}


def draw(choices: Arguments, count: int, chance: random.Random) -> dict[str, str]:
    names = chance.sample(list(choices), min(count, len(choices)))
    return {name: chance.choice(each(choices[name])) for name in names}


def call(function: str, arguments: Arguments) -> str:
    given = [f"{name}={text}" for name, text in arguments.items() if text != "-"]
    return f"{function}({', '.join(given)})"
