"""Turns a compiler's failing cases into a list of things to fix.

    results - observations - grouping - shrinking - examples - diagnosis
                                 ^----------'

Grouping is statistical fault localisation, over the constructs of the programs rather than the
lines of the compiler. Shrinking a member of a group tests the guess, and the grouping is redone.
"""
