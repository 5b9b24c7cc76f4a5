"""Where a page of the manual first uses a term of the glossary."""

import re

TERMS = {
    "federate": "federates?",
    "federation": "federations?(?! file)",
    "rti": "RTI",
    "object-model": "(?<!management )object models?",
    "lookahead": "lookaheads?",
    "regulating": "regulating",
    "constrained": "constrained",
    "galt": "GALT",
    "rtig": "rtigs?",
    "rtia": "rtias?",
    "sidecar": "sidecars?",
    "direct-link": "direct link",
    "ambassador": "(?<!federate )ambassadors?",
    "standard-federate": "standard federates?",
    "launcher": "launcher",
    "guardian": "guardian",
    "backpressure": "backpressure",
    "actor": "actors?",
    "microstep": "microsteps?",
    "regulator": "regulators?",
    "live-value": "live values?",
    "overrun": "overruns?",
    "stepper": "steppers?",
    "replica": "replicas?",
    "object-actor": "object actors?",
    "hand-over": "hand-overs?",
    "cut-depth": "cut depth",
    "superdense-time": "superdense time",
    "horizon": "horizon",
    "stamp": "stamps?",
    "ner": "NER",
    "tar": "TAR",
    "local-grant": "local grants?",
    "checkpoint": "checkpoints?",
    "stall": "stalls?",
    "deadlock": "deadlocks?",
    "parked": "parked",
    "bottleneck": "bottleneck",
    "recorder": "recorders?(?! apps)",
}
"""The spellings of each term, by its anchor.

A term that is also an everyday word, such as "cut", "round" or "hold", is not here, since only a
reader can tell which sense is meant.
"""

_NOT_PROSE = re.compile(
    r"""
    ```.*?``` | `[^`]*` | <!--.*?-->
    | ^\#[^\n]*                                # a heading
    | ^\|[^\n]*\n(?=\|-)                       # the head of a table
    | \[(?:[^][]|\[[^][]*\])*\]\([^)]*\)       # a link or a picture
    | "[^"\n]*"                                # quoted words
    | (?<![*\w])\*[A-Z][^*]*\*(?=\s\(\d{4})    # the title of a paper
    """,
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)


def unlinked_first_use(text, anchor, spellings):
    """The span of the term's first use in prose, unless a link to its entry comes before that."""
    prose = _NOT_PROSE.sub(lambda found: "\0" * len(found[0]), text)
    words = spellings.replace(" ", r"\s")
    use = re.search(rf"(?<![\w/.-])(?:{words})(?![\w/-])", prose, re.IGNORECASE)
    if use and f"glossary.md#{anchor})" not in text[: use.start()]:
        return use.span()
    return None
