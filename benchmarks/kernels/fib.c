// The twin of fib.diy.
#include "twin.h"

static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

int kernel(int n) { return fib(n); }
