"""What all front ends share: scanning, the token cursor, precedence, scopes, error recovery."""
