// The twin of sieve.diy.
#include "twin.h"

int kernel(int rounds) {
  int marks[100000], count;
  do {
    for (int i = 0; i < 100000; i++) marks[i] = 0;
    count = 0;
    for (int i = 2; i < 100000; i++)
      if (marks[i] == 0) {
        count++;
        for (int j = i + i; j < 100000; j += i) marks[j] = 1;
      }
  } while (--rounds > 0);
  return count;
}
