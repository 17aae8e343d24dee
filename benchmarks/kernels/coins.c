// The twin of coins.diy.
#include "twin.h"

static int ways(int *coin, int kinds, int amount) {
  if (amount == 0) return 1;
  if (amount < 0 || kinds == 0) return 0;
  return ways(coin, kinds - 1, amount) + ways(coin, kinds, amount - coin[kinds - 1]);
}

int kernel(int n) {
  int coin[] = {1, 5, 10, 25, 50};
  return ways(coin, 5, n);
}
