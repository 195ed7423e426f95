"""How the hybrid's searchers share the evaluations. Neither the budget nor the clock has a say."""

from detdfo.evaluation.evaluator import Evaluator
from detdfo.optimizers.hybrid.searcher import Searcher

TURN_PER_VARIABLE = 3  # evaluations
TURN_SHARE = 0.02  # of the evaluations so far, so that long runs switch less often
MOST_LEAD = 9.0  # a searcher's weight over that of all others together
LEAST_PART = 0.03  # a searcher's weight, as a part of all
HEAD_START, HEAD_START_PER_VARIABLE = 150, 10  # evaluations, before these two limits apply


class Schedule:
    """Weighted fair queuing: a turn costs a searcher its evaluations divided by its weight.

    The next turn goes to the searcher whose total would then be lowest. A searcher's weight is its
    share, and more for one turn after it has improved the best point.
    """

    def __init__(self, run: Evaluator, searchers: list[Searcher], discount: float) -> None:
        self.run, self.discount = run, discount
        self.totals = dict.fromkeys(searchers, 0.0)
        self.prices = dict.fromkeys(searchers, 1.0)
        self.active = set(searchers)  # those that had a share at the last turn

    def turn(self) -> bool:
        """Give one searcher a turn. False if none has anything left to try."""
        run, totals, weights = self.run, self.totals, self.weights()
        if not weights:
            return False
        # A searcher saves up no claim while it has no share.
        now = min((totals[s] for s in weights if s in self.active), default=0.0)
        for searcher in weights.keys() - self.active:
            totals[searcher] = max(totals[searcher], now)
        self.active = set(weights)

        length = int(max(TURN_PER_VARIABLE * run.n, TURN_SHARE * run.asked))
        leader, *others = sorted(weights, key=lambda s: totals[s] + length / weights[s])
        spent, gained_at = run.asked, run.best.found_at
        leader.take_turn(spent + length, others)
        totals[leader] += (run.asked - spent) / weights[leader]
        self.prices[leader] = 1.0 if run.best.found_at == gained_at else 1.0 - self.discount
        return True

    def weights(self) -> dict[Searcher, float]:
        """Those of the searchers that have a share, limited so that none can starve another."""
        weights = {s: share / price for s, price in self.prices.items() if (share := s.share()) > 0}
        if len(weights) < 2 or self.run.asked < HEAD_START + HEAD_START_PER_VARIABLE * self.run.n:
            return weights
        whole = sum(weights.values())
        weights = {s: min(w, MOST_LEAD * (whole - w)) for s, w in weights.items()}
        least = LEAST_PART * sum(weights.values())
        return {s: max(w, least) for s, w in weights.items()}
