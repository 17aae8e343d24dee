"""The functions that `diybench` exports. The commands are built on them."""
