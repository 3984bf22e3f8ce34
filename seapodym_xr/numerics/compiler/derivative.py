"""Reverse-mode differentiation of an expression graph, giving another expression graph."""

import math
from collections.abc import Callable, Collection, Iterable

from seapodym_xr.numerics.compiler.expression import Node, ancestors, constant, dependents, operation

# The conditions under which a term counts, each with the truth value that it must have. Carrying them, instead of
# multiplying by zero, keeps a NaN in the branch that `where` did not take out of the derivative.
Guard = tuple[tuple[Node, bool], ...]


def _digamma(x: Node) -> Node:
    """d/dx ln Gamma(x) for x > 0: ten steps of psi(x) = psi(x + 1) - 1/x, then the asymptotic series."""
    far = x + 10
    inverse_square = 1 / (far * far)
    series = constant(0)
    for coefficient in (1 / 12, -691 / 32760, 1 / 132, -1 / 240, 1 / 252, -1 / 120, 1 / 12):
        series = (series + coefficient) * inverse_square
    return operation("log", far) - 0.5 / far - series - sum(1 / (x + k) for k in range(10))


def _if_positive(x: Node, slope: Node) -> Node:
    return operation("where", operation("less", 0, x), slope, 0)


# For each operation: (the result's adjoint g, the result y, the arguments a and b) -> one term per argument.
_RULES: dict[str, Callable[..., tuple[Node, ...]]] = {
    "add": lambda g, y, a, b: (g, g),
    "subtract": lambda g, y, a, b: (g, -g),
    "multiply": lambda g, y, a, b: (g * b, g * a),
    "divide": lambda g, y, a, b: (g / b, -(g / b) * y),
    "negative": lambda g, y, a: (-g,),
    "power": lambda g, y, a, b: (g * b * operation("power", a, b - 1), _if_positive(a, g * y * operation("log", a))),
    "sqrt": lambda g, y, a: (_if_positive(a, 0.5 * g / y),),  # 0 at 0, the symmetric choice for a speed
    "exp": lambda g, y, a: (g * y,),
    "log": lambda g, y, a: (g / a,),
    "log1p": lambda g, y, a: (g / (1 + a),),
    "expm1": lambda g, y, a: (g * operation("exp", a),),
    "absolute": lambda g, y, a: (_if_positive(a, g) - _if_positive(-a, g),),
    "sin": lambda g, y, a: (g * operation("cos", a),),
    "cos": lambda g, y, a: (-g * operation("sin", a),),
    "tan": lambda g, y, a: (g * (1 + y * y),),
    "arcsin": lambda g, y, a: (g / operation("sqrt", 1 - a * a),),
    "arccos": lambda g, y, a: (-g / operation("sqrt", 1 - a * a),),
    "arctan": lambda g, y, a: (g / (1 + a * a),),
    "expit": lambda g, y, a: (g * y * (1 - y),),
    "erf": lambda g, y, a: (g * operation("exp", -a * a) * (2 / math.sqrt(math.pi)),),
    "gammaln": lambda g, y, a: (g * _digamma(a),),
}


def _choice(node: Node) -> tuple[Node, Node, Node] | None:
    """(condition, if true, if false) for the operations that pick one argument. A tie goes to the first."""
    match node.op, node.args:
        case "where", (condition, a, b):
            return condition, a, b
        case "maximum", (a, b):
            return operation("less_equal", b, a), a, b
        case "minimum", (a, b):
            return operation("less_equal", a, b), a, b
    return None


def _guarded(guard: Guard, term: Node) -> Node:
    """The term where the guard holds, and 0 elsewhere."""
    for condition, wanted in guard:
        term = operation("where", condition, term, 0) if wanted else operation("where", condition, 0, term)
    return term


def _combine(terms: list[tuple[Guard, Node]]) -> tuple[Guard, Node]:
    """Add terms up, keeping open the conditions that they all share."""
    first_guard, _ = terms[0]
    shared = tuple(item for item in first_guard if all(item in guard for guard, _ in terms))
    total = constant(0)
    for guard, term in terms:
        unshared = tuple(item for item in guard if item not in shared)
        total += _guarded(unshared, term)
    return shared, total


def pull_back(
    seeds: Iterable[tuple[Node, Node]], wanted: Collection[Node], known: Collection[Node] = (), jointly: bool = False
) -> dict[Node, Node]:
    """The adjoints of the ``wanted`` inputs, given (output, adjoint of that output) pairs.

    Nodes in ``known`` count as inputs. An input that no output depends on is left out. Terms are not summed over
    the axes that an input was broadcast along: the caller does that.

    Where an adjoint is 0, nothing follows from it, not even a NaN: it may belong to a branch that a later loop did not
    take. With ``jointly``, which is quicker, that holds only where all the seeds are 0, as in a spare lane.
    """
    terms: dict[Node, list[tuple[Guard, Node]]] = {}
    seeds = list(seeds)
    any_seed = sum((operation("absolute", seed) for _, seed in seeds), constant(0))
    for output, seed in seeds:
        nonzero = any_seed if jointly else seed
        guard: Guard = ((nonzero, True),)
        terms.setdefault(output, []).append((guard, seed))
    inputs = {*known, *wanted}
    order = ancestors(terms, inputs)
    active = dependents((node for node in order if node not in inputs), wanted)
    adjoints = {}
    for node in reversed(order):
        if node not in active or node not in terms:
            continue
        guard, adjoint = _combine(terms[node])
        if node in inputs:
            adjoints[node] = _guarded(guard, adjoint)
            continue
        if not jointly and len(terms[node]) > 1:
            guard = (*guard, (adjoint, True))
        choice = _choice(node)
        if choice:
            condition, if_true, if_false = choice
            terms.setdefault(if_true, []).append(((*guard, (condition, True)), adjoint))
            terms.setdefault(if_false, []).append(((*guard, (condition, False)), adjoint))
        else:
            by_argument = _RULES[node.op](adjoint, node, *node.args)
            for arg, term in zip(node.args, by_argument, strict=True):
                terms.setdefault(arg, []).append((guard, term))
    return adjoints
