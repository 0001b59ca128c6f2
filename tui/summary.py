"""A few lines on what a survey holds."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ..acquire.ordering import natural_key
from ..stream.messages.gathers import Blow, Stacked
from ..stream.messages.health import Problem
from ..stream.messages.verdict import Verdict
from ..stream.results import Results

USABLE = ("accept", "repaired")
_WORDS = {"accept": "accepted", "reject": "rejected", "no-geometry": "without geometry"}


def outcomes(results: Results) -> dict[str, tuple[str, str]]:
    """What became of each blow, and why, in natural order."""
    verdicts = results.headers(Verdict)
    found: dict[str, tuple[str, str]] = {}
    for key, blow in sorted(results.headers(Blow).items(), key=lambda item: natural_key(item[0])):
        if blow.state != "ready":
            found[key] = blow.state, blow.problem
        elif verdict := verdicts.get(key):
            found[key] = verdict.verdict, verdict.explanation
        else:
            found[key] = "not judged", ""
    return found


def summary(results: Results) -> Iterator[str]:
    """Names every record that is not used, gives the totals, and ends with what is wrong."""
    found = outcomes(results)
    unused = defaultdict(list)
    for key, (outcome, why) in found.items():
        if outcome not in USABLE:
            unused[_WORDS.get(outcome, outcome), why.replace(key, "the record")].append(key)
    for (outcome, why), keys in unused.items():
        yield f"{', '.join(keys)}: {outcome}. {why}".strip()
    counts = Counter(outcome for outcome, _ in found.values())
    totals = ", ".join(f"{count} {_WORDS.get(outcome, outcome)}" for outcome, count in counts.most_common())
    points = len({stack.point for stack in results.headers(Stacked).values()})
    yield f"Records: {totals or 'none'}. Source points stacked: {points}."
    yield from (problem.line() for problem in results.headers(Problem).values())
