"""The answer, the promise behind it, and whatever weakens that promise."""

import math
from collections import Counter

from ..procedures.design import Claim, Constants, Design
from ..text import counted, figure, listed
from ..trial.events import Data, Event
from ..trial.state import Trial


def shortfall(design: Design, constants: Constants) -> float | None:
    """The probability that a published rule attains, where that is below P. It is rounded down."""
    attained = design.attained(constants)
    if attained is None or attained >= design.probability:
        return None
    scale = 10 ** max(4, 2 - math.floor(math.log10(1 - attained)))
    return math.floor(attained * scale) / scale


def _sentence(claim: Claim, design: Design, constants: Constants) -> str:
    probability = shortfall(design, constants) or claim.probability
    if design.max_size and design.stage_limit != 1:
        body = (
            f"the chance that this procedure ends under the cap of {design.max_size:,} observations with a wrong "
            f"selection is at most {figure(1 - probability)}."
        )
    else:
        body = f"this procedure {claim.outcome} with probability at least {figure(probability, 9)}."
    return f"If {claim.condition}, {body}" if claim.condition else f"Whatever the true means, {body}"


def promise(design: Design, constants: Constants) -> str:
    """A property of the method, never a probability that one treatment is the best."""
    sentences = [_sentence(claim, design, constants) for claim in design.claims()]
    if shortfall(design, constants):
        sentences.append(
            f"That is what the published rule attains: it falls short of the {design.probability} asked for."
        )
    sentences += design.remarks()
    if not design.blocked and design.stage_limit != 1:
        sentences.append("Conditions must stay the same between stages.")
    return " ".join(sentences)


def layout_advice(design: Design) -> list[str]:
    if design.blocked or design.why_no_blocks or design.stage_limit == 1 or len(set(design.ratios)) > 1:
        return []
    return [
        "If the stages fall in different seasons or batches, use --layout blocks: blocks remove a shift between them."
    ]


def answer(trial: Trial, decision: Data) -> str:
    selected = decision["selected"]
    if decision["kind"] == "none":
        return "None is selected: no treatment beat the standard by enough."
    if decision["kind"] == "subset":
        return f"The subset selected is {listed(selected, most=30)} ({len(selected)} of {trial.design.k})."
    if decision["tied"]:
        return (
            f"{selected[0]} is selected, by a draw from the trial's seed after an exact tie of "
            f"{listed(decision['tied'])}."
        )
    return f"{selected[0]} is selected{'' if decision['estimates'] else ', as the only treatment left'}."


def is_deviation(event: Event) -> bool:
    return event.kind == "withdrawn" or bool(event.data.get("recheck", {}).get("differences"))


def reasons_against(trial: Trial, decision: Data) -> list[str]:
    """Why the decision does not carry the promise."""
    reasons = []
    if decision["capped"]:
        reasons.append(f"the cap of {counted(trial.design.max_size or 0, 'observation')} stopped the rule short")
    if decision["contradicted"]:
        reasons.append(f"the data of {listed(decision['contradicted'])} contradict the stated cv")
    if deviations := sum(map(is_deviation, trial.amendments)):
        reasons.append(f"the trial has {counted(deviations, 'deviation')} from its plan")
    if short := trial.shortages():
        used = Counter(plot.treatment for plot in trial.used_plots())
        # The decision was taken on full data, so the odd plot lost afterwards is only warned of.
        if depleted := [name for name, lost in short.items() if lost > max(1, (used[name] + lost) / 10)]:
            reasons.append(f"more than a tenth of the observations of {listed(depleted)} were written off afterwards")
    return reasons


def is_guaranteed(trial: Trial, decision: Data) -> bool:
    return not reasons_against(trial, decision) and shortfall(trial.design, trial.constants) is None


def backing(trial: Trial, decision: Data) -> str:
    """What stands behind the answer: the promise, or why there is none."""
    if reasons := reasons_against(trial, decision):
        return f"This decision is not guaranteed: {listed(reasons)}."
    return promise(trial.design, trial.constants)
