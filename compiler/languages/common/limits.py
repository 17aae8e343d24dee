"""The limits on a source file, which docs/cli.md lists."""

MAX_NESTING = 1_000
MAX_STATEMENT_TOKENS = 50_000
