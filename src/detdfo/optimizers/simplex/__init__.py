"""Nelder-Mead (section 2.2), g-NM (4.2) and c-NM (5.4), which share one step."""
