#include "core/math/order.h"

#include "core/math/vector.h"

/* Hoare's selection. No value after that rank is then smaller. */
static double select_rank(double *values, long count, long rank) {
  long low = 0, high = count - 1;
  while (low < high) {
    double pivot = values[rank];
    long i = low, j = high;
    while (i <= j) {
      while (i < high && values[i] < pivot) i++;
      while (j > low && values[j] > pivot) j--;
      if (i > j) break;
      double kept = values[i];
      values[i++] = values[j];
      values[j--] = kept;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

double lunars_median(double *values, long count) {
  return count > 0 ? select_rank(values, count, count / 2) : NAN;
}

double lunars_quantile(double *values, long count, double share) {
  if (count < 1 || isnan(share)) return NAN;
  double place = clamp(share, 0, 1) * (double)(count - 1), above = INFINITY;
  long rank = (long)place;
  double below = select_rank(values, count, rank), beyond = place - (double)rank;
  if (beyond == 0) return below;
  for (long i = rank + 1; i < count; i++) above = values[i] < above ? values[i] : above;
  return below + beyond * (above - below);
}
