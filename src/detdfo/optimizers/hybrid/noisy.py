"""The search for a point that is good on average, when f gives other values at the same point.

Under noise the lowest value seen is mostly luck. So one start of CMA-ES, the champion, is never
restarted, and averages its mean. Further starts challenge it for a better basin. From time to time
the champion's point is evaluated afresh, and becomes the run's result with that unbiased estimate.
Nothing depends on the budget, so a run has such a result however it ends.
"""

import math

from detdfo.optimizers.ask_tell import AskTell
from detdfo.optimizers.estimate import CLEARLY_WORSE, LEAST_REPEATS, Estimate, estimated
from detdfo.optimizers.hybrid.averaging import AveragingStart
from detdfo.optimizers.hybrid.cma_searcher import CmaSearcher
from detdfo.optimizers.hybrid.context import SearchContext
from detdfo.optimizers.hybrid.correction import Correction

CHALLENGERS_FROM = 300  # evaluations a variable
CHALLENGERS_SHARE = 0.5  # beside 1 for a champion that is limited by noise
REPEATS = 0.4  # of an estimate, times the root of the evaluations so far
SPACING, SPACING_REPEATS = 0.05, 7  # between results, at least: of the run; times the repeats
CLEARLY_BETTER = 2.0  # standard errors; a challenger that is so much better takes over


class NoisySearcher(CmaSearcher):
    """The only searcher of a noisy run."""

    result: Estimate  # the run's

    def __init__(self, context: SearchContext) -> None:
        super().__init__(context)
        self.next_result_at = 0.0
        self.last_progress: Estimate | None = None  # a result clearly better than those before

    def search(self) -> AskTell[None]:
        run, first = self.run, self.context.first.region
        start = first.points(first.centre)
        self.publish((yield from estimated(run, start, self.repeats())))
        while self.n == 0:  # only the estimate can improve
            self.publish((yield from estimated(run, start, run.asked)))
        starts = (AveragingStart(self.context, *each, self.may_fit) for each in self.restarts())
        champion, challenger = next(starts), None
        credit, has_converged = 0.0, False  # evaluations that are owed to the challengers
        while True:
            asked = run.asked
            if has_converged or credit > 0.0:
                challenger = challenger or next(starts)
                yield from challenger.step()
                credit = 0.0 if has_converged else credit - (run.asked - asked)
                has_ended = challenger.is_limited_by_noise or challenger.is_over()
                if has_ended or (has_converged and run.asked >= self.next_result_at):
                    if (yield from self.estimate(challenger)).is_better(
                        self.result, CLEARLY_BETTER
                    ):
                        champion, challenger = challenger, None
                        has_converged, self.next_result_at = False, 0.0
                    elif has_ended:
                        challenger = None
            else:
                yield from champion.step()
                has_converged = champion.has_converged()
                if champion.is_limited_by_noise and run.asked > CHALLENGERS_FROM * self.n:
                    credit += CHALLENGERS_SHARE * (run.asked - asked)
            if run.asked >= self.next_result_at:
                self.publish((yield from self.estimate(champion)))

    def repeats(self) -> int:
        """The evaluations of an estimate, in whole batches."""
        size, repeats = self.run.batch_size, round(REPEATS * math.sqrt(self.run.asked))
        return math.ceil(max(LEAST_REPEATS, repeats) / size) * size

    def publish(self, new: Estimate) -> None:
        """Make this the run's result, unless the old one is clearly better."""
        run, last = self.run, self.last_progress
        # In large batches an estimate is long, and the first results should not wait for seven.
        repeats = min(new.repeats, max(LEAST_REPEATS, run.asked / SPACING_REPEATS))
        self.next_result_at = run.asked + max(SPACING * run.asked, SPACING_REPEATS * repeats)
        if last is not None and self.result.is_better(new, CLEARLY_WORSE):
            return
        self.result, is_progress = new, last is None or new.is_better(last, CLEARLY_BETTER)
        if is_progress:
            self.last_progress = new
        run.recommend(new.x, new.f, new.g, new.error, is_progress)

    def estimate(self, start: AveragingStart) -> AskTell[Estimate]:
        """The values of a start's candidate, once that is on the constraints."""
        units = start.candidate()
        if len(self.run.g):
            correction = Correction(start, self.result.g_error, self.repeats())
            units = yield from correction.corrected(units)
        return (yield from estimated(self.run, start.points(units[None])[0], self.repeats()))
