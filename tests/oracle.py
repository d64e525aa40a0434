"""The model in plain Python, by brute force. It shares no code with the package.

A pair is (source words, target words, links). A rule is (source symbols, target symbols), with
the nonterminals as the integers 1 and 2.
"""

from collections import Counter, defaultdict
from itertools import combinations, product
from math import exp, lgamma, log, prod
from statistics import fmean

from numpy import logaddexp
from scipy.special import digamma


def boxes(pair, loose_source, loose_target, span):
    source, target, links = pair

    def spans(words, edge, loose):
        """Yield the short spans of one side that have a link, each with its links."""
        for start, stop in combinations(range(len(words) + 1), 2):
            own = {link for link in links if start <= link[edge] < stop}
            tight = {start, stop - 1} <= {link[edge] for link in own}
            if own and stop - start <= span and (loose or tight):
                yield (start, stop), own

    for (s, ours), (t, theirs) in product(
        spans(source, 0, loose_source), spans(target, 1, loose_target)
    ):
        if ours == theirs:  # no link leaves either span
            yield *s, *t


def inside(pair, box):
    (source, target, links), (s0, s1, t0, t1) = pair, box
    moved = tuple((i - s0, j - t0) for i, j in links if s0 <= i < s1)
    return tuple(source[s0:s1]), tuple(target[t0:t1]), moved


def phrase_pairs(corpus, unaligned="tight", max_span=10):
    loose = unaligned == "loose"
    return Counter(inside(p, box) for p in corpus for box in boxes(p, loose, loose, max_span))


def cut(pair, holes):
    """Return the rule that is left, and its links."""
    sides, places = [], []
    for edge, words in ((0, pair[0]), (2, pair[1])):
        symbols, place = [], {}
        for i, word in enumerate(words):
            gap = next((n for n, h in enumerate(holes, 1) if h[edge] <= i < h[edge + 1]), None)
            if gap is None:
                place[i] = len(symbols)
                symbols.append(word)
            elif i == holes[gap - 1][edge]:
                symbols.append(gap)
        sides.append(tuple(symbols))
        places.append(place)
    return tuple(sides), tuple((places[0][i], places[1][j]) for i, j in pair[2] if i in places[0])


def derivations(
    pair, whole, unaligned="tight", max_span=10, max_source_symbols=5, max_nonterminals=2
):
    """Yield lists of (rule, links): the top rule and, if `whole`, each hole's terminal rule."""
    candidates = sorted(boxes(pair, unaligned != "tight", unaligned == "loose", max_span))
    for size in range(max_nonterminals + 1):
        for holes in combinations(candidates, size):
            if any(
                a[1] >= b[0] or (a[2] < b[3] and b[2] < a[3]) for a, b in combinations(holes, 2)
            ):
                continue
            used = [cut(pair, holes), *(cut(inside(pair, h), ()) for h in holes if whole)]
            if all(links and len(rule[0]) <= max_source_symbols for rule, links in used):
                yield used


def word_tables(corpus):
    """Return w(e|f) and w(f|e) by (f, e), with None for NULL."""
    n, by_source, by_target = Counter(), Counter(), Counter()
    for source, target, links in corpus:
        n.update((source[i], target[j]) for i, j in links)
        n.update((f, None) for i, f in enumerate(source) if all(i != a for a, _ in links))
        n.update((None, e) for j, e in enumerate(target) if all(j != b for _, b in links))
    for (f, e), count in n.items():
        by_source[f] += count
        by_target[e] += count
    return {k: n[k] / by_source[k[0]] for k in n}, {k: n[k] / by_target[k[1]] for k in n}


def lexical_weights(rule, links, tables):
    (source, target), (forward, backward) = rule, tables
    return (
        prod(
            fmean([forward[source[i], e] for i, b in links if b == j] or [forward[None, e]])
            for j, e in enumerate(target)
            if isinstance(e, str)
        ),
        prod(
            fmean([backward[f, target[j]] for a, j in links if a == i] or [backward[f, None]])
            for i, f in enumerate(source)
            if isinstance(f, str)
        ),
    )


def relative_frequencies(weights):
    """Return p(e|f) and p(f|e) for each rule."""

    def unnumbered(target):
        return tuple(word if isinstance(word, str) else 0 for word in target)

    by_source, by_target = Counter(), Counter()
    for (source, target), weight in weights.items():
        by_source[source] += weight
        by_target[unnumbered(target)] += weight
    return {r: (w / by_source[r[0]], w / by_target[unnumbered(r[1])]) for r, w in weights.items()}


def divergence(posterior, prior):
    total = sum(posterior.values())
    return (
        lgamma(total)
        - lgamma(sum(prior.values()))
        + sum(
            lgamma(prior[k]) - lgamma(u) + (u - prior[k]) * (digamma(u) - digamma(total))
            for k, u in posterior.items()
        )
    )


def expected_logs(u):
    normaliser = digamma(sum(u.values()))
    return {key: digamma(value) - normaliser for key, value in u.items()}


class Forest:
    """A corpus's phrase pairs with their derivations, and each rule's alignments."""

    def __init__(self, corpus, whole, **limits):
        spans = {name: limits[name] for name in ("unaligned", "max_span") if name in limits}
        self.tables, self.frequency = word_tables(corpus), phrase_pairs(corpus, **spans)
        self.derivations, self.alignments = {}, defaultdict(set)
        for pair in self.frequency:
            for used in derivations(pair, whole, **limits):
                self.derivations.setdefault(pair, []).append([rule for rule, _ in used])
                for rule, links in used:
                    self.alignments[rule].add(links)

    def link_scores(self, sides, links):
        """Return the geometric means of w(e|f) and of w(f|e) over the links."""
        words = [(sides[0][i], sides[1][j]) for i, j in links]
        return [exp(fmean(log(table[pair]) for pair in words)) for table in self.tables]

    def prior(self, alpha, combine=lambda f, b: (f * b) ** 0.5):
        return {
            rule: alpha * combine(*self.link_scores(rule, set().union(*alignments)))
            for rule, alignments in self.alignments.items()
        }

    def e_step(self, log_weights, log_type):
        counts, types, evidence = dict.fromkeys(log_weights, 0.0), Counter(), 0.0
        for pair, found in self.derivations.items():
            scores = [log_type(pair, len(d) - 1) + sum(log_weights[r] for r in d) for d in found]
            log_z = logaddexp.reduce(scores)
            evidence += self.frequency[pair] * log_z
            for rules, score in zip(found, scores, strict=True):
                share = self.frequency[pair] * exp(score - log_z)
                types[len(rules) - 1] += share
                for rule in rules:
                    counts[rule] += share
        return counts, types, evidence


def heuristic(forest):
    counts = Counter()
    for pair, found in forest.derivations.items():
        for (rule,) in found:
            counts[rule] += forest.frequency[pair] / len(found)
    return counts


def vb(forest, iterations=10, alpha=0.5, type_alpha=1.0):
    """Return the counts, u and the bound of each iteration."""
    u = u0 = forest.prior(alpha)
    a = a0 = dict.fromkeys(range(3), type_alpha)
    bounds = []
    for _ in range(iterations):
        log_types = expected_logs(a)
        counts, types, evidence = forest.e_step(expected_logs(u), lambda _, z, t=log_types: t[z])
        bounds.append(evidence - divergence(u, u0) - divergence(a, a0))
        u, a = {r: u0[r] + counts[r] for r in u0}, {z: a0[z] + types[z] for z in a0}
    return counts, u, bounds
