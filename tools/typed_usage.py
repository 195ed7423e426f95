"""What a user's type checker sees. mypy checks this file, and nothing runs it."""

# mypy: warn-unused-ignores

from typing import assert_type

import detdfo

result = detdfo.minimize(sum, [(0, 1)], max_evals=10)
assert_type(result, detdfo.Result)
assert_type(result.fun_se, float | None)
detdfo.minimize(sum, [(0, 1)], max_eval=10)  # type: ignore[call-arg]

optimizer = detdfo.Optimizer([(0, 1)], batch_size=4, n_constraints=1)
assert_type(optimizer.result, detdfo.Result)
detdfo.Optimizer([(0, 1)], workers=4)  # type: ignore[call-arg]
detdfo.Optimizer([(0, 1)], batch_size="4")  # type: ignore[arg-type]

assert_type(detdfo.get_problem("tbt"), detdfo.Problem)
