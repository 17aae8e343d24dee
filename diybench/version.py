"""The release number, alone in a file so that packaging can read it without importing."""

VERSION = "0.2.0"
