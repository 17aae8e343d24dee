"""The ELF32 form of an image, with its DWARF debugging information."""
