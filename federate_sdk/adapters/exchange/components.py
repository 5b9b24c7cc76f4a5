"""The loops of a directed graph."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def components(nodes: Iterable[N], feeders: Callable[[N], Iterable[N]]) -> Iterator[list[N]]:
    """The strongly connected components, each after those that feed it, by Tarjan's algorithm.

    It also visits the feeders that are not among `nodes`. A chain may have any length.
    """
    numbers: dict[N, int] = {}
    lowest: dict[N, int] = {}
    """Of the nodes whose component is still open."""
    stack: list[N] = []
    path: list[tuple[N, Iterator[N], int]] = []

    def enter(node: N) -> None:
        numbers[node] = lowest[node] = len(numbers)
        path.append((node, iter(feeders(node)), len(stack)))
        stack.append(node)

    for root in nodes:
        if root not in numbers:
            enter(root)
        while path:
            node, rest, place = path[-1]
            for feeder in rest:
                if feeder not in numbers:
                    enter(feeder)
                    break
                if feeder in lowest:
                    lowest[node] = min(lowest[node], numbers[feeder])
            else:
                path.pop()
                if lowest[node] < numbers[node]:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
                    continue
                component, stack[place:] = stack[place:], []
                for each in component:
                    del lowest[each]
                yield component
