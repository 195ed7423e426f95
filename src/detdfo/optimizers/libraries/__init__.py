"""Rivals that run in their reference libraries, each imported only when it is used."""
