// The twin of matmul.diy.
#include "twin.h"

int kernel(int n) {
  int a[n * n], b[n * n], check = 0, i = 0;
  do { a[i] = i % 7; b[i] = i % 11; } while (++i < n * n);
  i = 0;
  do {
    int j = 0;
    do {
      int cell = 0, k = 0;
      do cell += a[i * n + k] * b[k * n + j]; while (++k < n);
      check = (check * 31 + cell) % 1000003;
    } while (++j < n);
  } while (++i < n);
  return check;
}
