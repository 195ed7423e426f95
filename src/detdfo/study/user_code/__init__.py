"""Users' functions: checked without being run, loaded for a job, and watched for what they use."""

from detdfo.study.user_code.sources import Sources, check_defined, read_sources

__all__ = ["Sources", "check_defined", "read_sources"]
