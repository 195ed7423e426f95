"""The instances of each suite: names, sizes, boxes, optima and remarks.

They are kept apart from the formulas, so that rewording a remark recompiles and reruns nothing.
"""
