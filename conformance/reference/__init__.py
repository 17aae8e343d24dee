"""The reference interpreter of diy, which says what a program must print, and tree walks."""
