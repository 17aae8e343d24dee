// The twin of ackermann.diy.
#include "twin.h"

static int calls;

static int ack(int m, int n) {
  calls++;
  if (m == 0) return n + 1;
  if (n == 0) return ack(m - 1, 1);
  return ack(m - 1, ack(m, n - 1));
}

int kernel(int n) {
  print(ack(3, n));
  return calls;
}
