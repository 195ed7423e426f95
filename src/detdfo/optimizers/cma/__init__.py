"""The parts of CMA-ES, for `cma_es` and for other compiled methods."""
