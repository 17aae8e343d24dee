// The twin of mandel.diy.
#include "twin.h"

static int bounded(double cr, double ci) {
  double zr = 0, zi = 0;
  int left = 50, result = 1;
  do {
    double next = zr * zr - zi * zi + cr;
    zi = 2.0 * zr * zi + ci;
    zr = next;
    left--;
    if (zr * zr + zi * zi > 4.0) result = left = 0;
  } while (left > 0);
  return result;
}

int kernel(int n) {
  int inside = 0, y = 0;
  do {
    int x = 0;
    do inside += bounded(x * 3.0 / n - 2.0, y * 2.0 / n - 1.0); while (++x < n);
  } while (++y < n);
  return inside;
}
