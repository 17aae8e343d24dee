"""The front ends: one folder a language, `common/` for what they share, and `table.py`."""
