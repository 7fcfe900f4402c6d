"""The file's style sheets: which rules apply to an element, and what they depend on."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import cssselect2
import tinycss2

_COMBINATORS = (">", "+", "~")
_SIBLING_COMBINATORS = ("+", "~")
_POSITION_FREE_PSEUDO_CLASSES = ("root", "hover", "focus", "active", "link", "visited")
_STABLE_ATTRIBUTES = re.compile(r"\[\s*(class|style|fill|stroke|data-)")
"""Ordering never changes these, so a selector may rely on them."""
_NEEDS_A_PARSER = re.compile(r"""[\\"'{}!]|/\*|url\(\s*[^#\s]""")


class Declaration(NamedTuple):
    name: str
    value: str
    is_important: bool = False


class StyleSheet:
    def __init__(self, root: Any) -> None:
        self.declarations: dict[Any, tuple[Declaration, ...]] = {}
        """For each element that rules select, their declarations, with the strongest last."""
        self.names: set[str] = set()
        """The tags, and the ids with their #, that occur in selectors."""
        self.has_combinators = False
        self.order_sensitive_parents: set[Any] = set()
        """The elements whose children must stay in place, as a rule may depend on their order."""
        before_root = root.itersiblings(preceding=True)
        self.has_external_sheet = any(
            getattr(each, "target", None) == "xml-stylesheet" for each in before_root
        )
        self._matcher = cssselect2.Matcher()
        self._by_position = cssselect2.Matcher()
        sheets = [each for each in root.iter("{*}style") if each.get("type") in (None, "text/css")]
        for sheet in sheets:
            rules = tinycss2.parse_stylesheet("".join(sheet.itertext()), skip_comments=True)
            self._add(rules, applies=sheet.get("media", "all") in ("all", "screen"))
        if self._matcher.order or self._by_position.order:
            self._match(root)

    def _add(self, rules: list[Any], applies: bool) -> None:
        """Record what the rules' selectors depend on, and their declarations if they apply.

        Rules for other media do not apply, but ordering must not change what they select.
        """
        for rule in rules:
            if rule.type == "qualified-rule":
                for selector in _split(rule.prelude):
                    self._note(selector)
                if applies:
                    _enter(self._matcher, rule.prelude, _parsed_declarations(rule.content))
            elif rule.type == "at-rule" and rule.lower_at_keyword == "import":
                self.has_external_sheet = True
            elif rule.type == "at-rule" and rule.content and "keyframes" not in rule.at_keyword:
                self._add(tinycss2.parse_rule_list(rule.content, skip_comments=True), applies=False)

    def _note(self, selector: list[Any]) -> None:
        self.names.update(_names_in(selector))
        compounds = list(_compounds(selector))
        self.has_combinators |= len(compounds) > 1
        has_siblings = any(token in _SIBLING_COMBINATORS for token in selector)
        for compound in compounds:
            if has_siblings or _depends_on_position(compound):
                _enter(self._by_position, _tag_classes_and_id(compound) or "*", ())

    def _match(self, root: Any) -> None:
        for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
            element = wrapper.etree_element
            matches = self._matcher.match(wrapper)
            own = tuple(each for _, _, pseudo, rule in matches if not pseudo for each in rule)
            if own:
                self.declarations[element] = own
            if element is not root and self._by_position.match(wrapper):
                self.order_sensitive_parents.add(element.getparent())


def inline_declarations(text: str) -> tuple[Declaration, ...]:
    """Parse a `style` attribute. Most can simply be split, which is many times faster."""
    if _NEEDS_A_PARSER.search(text):
        return _parsed_declarations(text)
    parts = (part.partition(":") for part in text.split(";"))
    return tuple(
        Declaration(name.strip().lower(), value.strip())
        for name, _, value in parts
        if value.strip()
    )


def _parsed_declarations(content: Any) -> tuple[Declaration, ...]:
    return tuple(
        Declaration(each.lower_name, tinycss2.serialize(each.value).strip(), each.important)
        for each in tinycss2.parse_blocks_contents(content, skip_comments=True)
        if each.type == "declaration"
    )


def _enter(matcher: cssselect2.Matcher, selectors: Any, payload: tuple[Declaration, ...]) -> None:
    try:
        compiled = cssselect2.compile_selector_list(selectors)
    except cssselect2.SelectorError:  # Renderers skip such a rule too.
        return
    for selector in compiled:
        matcher.add_selector(selector, payload)


def _split(selectors: list[Any]) -> list[list[Any]]:
    found: list[list[Any]] = [[]]
    for token in selectors:
        if token == ",":
            found.append([])
        else:
            found[-1].append(token)
    return found


def _compounds(selector: list[Any]) -> Iterator[list[Any]]:
    """Yield the parts between the combinators. Each of them tests one element."""
    compound: list[Any] = []
    for token in selector:
        if token.type != "whitespace" and token not in _COMBINATORS:
            compound.append(token)
        elif compound:
            yield compound
            compound = []
    if compound:
        yield compound


def _names_in(tokens: list[Any]) -> Iterator[str]:
    for before, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "hash":
            yield f"#{token.value}"
        elif token.type == "ident" and before not in (".", ":"):
            yield token.value
        elif token.type == "function":
            yield from _names_in(token.arguments)


def _depends_on_position(compound: list[Any]) -> bool:
    """Say whether the selector tests a position, or an attribute that ordering may change."""
    for before, token in zip([None, *compound], compound, strict=False):
        if token.type == "[] block" and not _STABLE_ATTRIBUTES.match(token.serialize()):
            return True
        if token.type == "function" and token.lower_name == "not":
            if _depends_on_position(token.arguments) or len(list(_compounds(token.arguments))) > 1:
                return True
        elif before == ":" and getattr(token, "value", None) not in _POSITION_FREE_PSEUDO_CLASSES:
            return True
    return False


def _tag_classes_and_id(compound: list[Any]) -> list[Any]:
    for count, token in enumerate(compound):
        if token == ":" or token.type == "[] block":
            return compound[:count]
    return compound
