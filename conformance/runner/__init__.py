"""Takes cases through a compiler and the emulator, and gives each a verdict."""
