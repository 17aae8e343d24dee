// The twin of coins.diy.
#include "twin.h"

static int ways(int *coin, int first, int amount) {
  if (amount == 0) return 1;
  if (amount < 0 || first == 5) return 0;
  return ways(coin, first + 1, amount) + ways(coin, first, amount - coin[first]);
}

int kernel(int n) {
  int coin[] = {50, 25, 10, 5, 1};
  return ways(coin, 0, n);
}
