"""The limits on a source file, which docs/cli.md lists."""

MAX_TOKENS = 1_500_000
MAX_NESTING = 1_000
MAX_STATEMENT_TOKENS = 50_000
MAX_ERRORS = 100
MAX_WARNINGS = 1_000
