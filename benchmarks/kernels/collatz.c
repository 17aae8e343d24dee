// The twin of collatz.diy.
#include "twin.h"

static int steps(int n) {
  int count = 0;
  for (; n > 1; count++) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
  return count;
}

int kernel(int i) {
  int total = 0;
  do total += steps(i); while (--i > 0);
  return total;
}
