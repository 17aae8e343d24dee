"""What lowering to IR has in common across languages."""
