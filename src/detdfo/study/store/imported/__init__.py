"""Runs made elsewhere: `csv_logs` and `coco_logs` read them, and `matching` fits them in."""
