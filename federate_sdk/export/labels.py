"""DNS labels for the names that users choose."""

import hashlib
import re
from collections.abc import Iterable
from typing import Final

_LABEL: Final = re.compile(r"[a-z]([a-z0-9-]*[a-z0-9])?")
_DIGITS: Final = 6


def labels(names: Iterable[str], most: int, reserved: Iterable[str] = ()) -> dict[str, str]:
    """A distinct label of up to `most` characters for each name.

    A name that is a valid label keeps itself. Any other gets its letters and digits, and a digest.
    """
    names, taken = list(names), set(reserved)
    found = {n: n for n in names if _LABEL.fullmatch(n) and len(n) <= most and n not in taken}
    taken.update(found)
    for name in names:
        stem = "-".join(re.findall("[a-z0-9]+", name.lower()))
        stem = (stem if stem[:1].isalpha() else f"x{stem}")[: most - _DIGITS - 1].rstrip("-")
        digest = name
        while name not in found:
            digest = hashlib.sha256(digest.encode(errors="surrogatepass")).hexdigest()
            if (each := f"{stem}-{digest[:_DIGITS]}") not in taken:
                found[name] = each
                taken.add(each)
    return {name: found[name] for name in names}


def label(name: str, most: int) -> str:
    return labels([name], most)[name]
