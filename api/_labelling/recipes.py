"""The ways to pose a labelling as a QDSFM problem, and those that are tried by default."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args

from qdsfm.model.cardinality import CutFunction

Coding = Literal["averaged", "centred", "fitted", "indicator", "signs"]
CutName = Literal["all-or-nothing", "clique expansion"]
Normalization = Literal["degree", "symmetric", "none"]
Rule = Literal["calibrated", "argmax", "cheeger"]


@dataclass(frozen=True)
class Recipe:
    """All that turns known labels into predicted ones. ``str`` gives the fields that apply.

    Attributes
    ----------
    cut : str or callable
        As for `classify`.
    coding, normalization, rule : str
        As for `classify`.
    beta, ridge : float
        As for `classify`. Only the fitted coding uses `ridge`.
    structure : str
        Which hyperedges were used. It is empty if there were only those given.
    feature_weight : float
        The weight of the smoothed features in the fitted coding, where the hyperedges have 1.
    """

    cut: CutName | CutFunction
    coding: Coding
    beta: float
    ridge: float = 0.1
    normalization: Normalization = "degree"
    rule: Rule = "calibrated"
    structure: str = ""
    feature_weight: float = 0.0

    @property
    def linear(self) -> bool:
        """Whether the evidence is linear in the labels, so that many folds can be solved at once."""
        return self.cut == "clique expansion" and self.rule != "cheeger"

    def __str__(self) -> str:
        cut = self.cut if isinstance(self.cut, str) else "given"
        parts = [
            self.structure,
            cut if cut == "clique expansion" else f"{cut} cut",
            f"{self.coding} coding" + (f" (ridge {self.ridge:g})" if self.coding == "fitted" else ""),
            f"features at weight {self.feature_weight:g}" if self.feature_weight else None,
            f"beta {self.beta:.3g}",
            {"symmetric": "symmetric normalization", "none": "no normalization"}.get(self.normalization),
            {"argmax": "argmax rule", "cheeger": "Cheeger rule"}.get(self.rule),
        ]
        return ", ".join(filter(None, parts))


def _fitted(beta: float, ridge: float, feature_weight: float = 0.0) -> Recipe:
    return Recipe("clique expansion", "fitted", beta, ridge, feature_weight=feature_weight)


_CENTRED, _SMOOTH, _SHARP = (
    Recipe("clique expansion", "centred", 0.03),
    _fitted(0.01, 0.3),
    _fitted(0.3, 0.03),
)
_CUTS = (Recipe("all-or-nothing", "centred", 0.1), Recipe("all-or-nothing", "centred", 10.0))

# What is tried on each kind of hypergraph, in order of preference: of the recipes that the known labels
# cannot tell apart, the first is taken.
ON_GROUPS = (replace(_CENTRED, coding="averaged"), _SMOOTH, _SHARP, *_CUTS)
# Columns overlap in what they tell, which the fitted coding allows for.
ON_CATEGORIES = (_SMOOTH, _SHARP, _CENTRED, *_CUTS)
ON_NEIGHBORS = (_fitted(0.01, 1.0, 3.0), _CENTRED, *_CUTS)
ON_NEIGHBORS_ALONE = (_SMOOTH, _CENTRED, *_CUTS)
# With features: first those that lean on them, then those that lean on the hyperedges.
ON_BOTH = (_fitted(0.05, 10.0, 3.0), _fitted(0.05, 1.0, 0.3), _CENTRED, *_CUTS)
ON_GROUPS_WITH_FEATURES = (_fitted(0.03, 30.0, 3.0), _fitted(0.03, 3.0, 0.3), *ON_GROUPS)
ON_FEATURES = (_fitted(0.03, 3.0, 10.0), _fitted(3.0, 10.0, 10.0), _SMOOTH, _CENTRED, *_CUTS)

# The defaults suit labels _NEAR steps away. Going beyond FAR would cost too many iterations.
_NEAR, FAR = 2, 20

_NAMED = {"coding": Coding, "cut": CutName, "normalization": Normalization, "rule": Rule}


def fixed_options(**options: Any) -> dict[str, Any]:
    """The options that are not None, checked."""
    fixed = {name: value for name, value in options.items() if value is not None}
    for name, value in fixed.items():
        _check_option(name, value)
    if fixed.get("coding") == "fitted" and fixed.get("cut", "clique expansion") != "clique expansion":
        raise ValueError("coding='fitted' needs cut='clique expansion', or no cut at all")
    return fixed


def recipes_to_try(
    defaults: Iterable[Recipe], mean_degree: float, steps: float, **fixed: Any
) -> list[Recipe]:
    """The `defaults`, with the `fixed` options in place of their own.

    `steps` is the number of hyperedges between a typical vertex and its nearest known label.
    """
    # The default values of β are relative to the degrees, and a label spreads over about 1/√β steps.
    unit = mean_degree if fixed.get("normalization") == "none" else 1.0
    unit *= (_NEAR / min(max(steps, _NEAR), FAR)) ** 2
    if fixed.get("cut", "clique expansion") != "clique expansion":
        # The averages are those of the clique expansion, so another cut gets them only if they are asked for.
        defaults = [_CENTRED if one.coding == "averaged" else one for one in defaults]
    recipes = [replace(replace(one, beta=unit * one.beta), **fixed) for one in defaults]
    # The fitted coding is fitted to the clique expansion, and suits no other cut. Only it takes features.
    suited = [
        r for r in recipes if (r.cut == "clique expansion" if r.coding == "fitted" else not r.feature_weight)
    ]
    return list({str(recipe): recipe for recipe in suited}.values())


def _check_option(name: str, value: object) -> None:
    if name in ("beta", "ridge"):
        if not (isinstance(value, Real) and 0 < float(value) < math.inf):
            raise ValueError(f"{name} is {value!r}: it must be a positive number")
    elif not (name == "cut" and callable(value)):
        allowed = get_args(_NAMED[name])
        if not (isinstance(value, str) and value in allowed):
            others = ", or a function g(k, n)" if name == "cut" else ""
            raise ValueError(f"{name} is {value!r}: choose one of {', '.join(map(repr, allowed))}{others}")
