/* Cycle slips: a reading from a carrier's phase may be off by whole cycles.
 *
 * The innovation says by how many, if the prediction is good to a fraction of one. Where it cannot
 * say, the reading is left out. */
#include "core/filter/internal.h"

/* The most that the runners-up may weigh against the chosen number of cycles. */
static const double DOUBT = 1e-3;
/* When more than this share seems to slip, it is the filter that has: repairs would hold it there.
 */
static const double FALSE_LOCK = 0.45;
enum { MOST_CYCLES = 3, PATIENCE = 12, MEMORY = 32 };

/* The likeliest number of cycles, each of which costs `chance`; and how much the others weigh. */
static int likeliest(double cycles, double variance, double chance, double *doubt) {
  double costs[2 * MOST_CYCLES + 1], each = -log(chance / 2);
  int best = MOST_CYCLES;
  for (int i = 0; i <= 2 * MOST_CYCLES; i++)
    costs[i] = square(cycles - (i - MOST_CYCLES)) / (2 * variance) +
               each * fabs((double)(i - MOST_CYCLES));
  for (int i = 0; i <= 2 * MOST_CYCLES; i++)
    if (costs[i] < costs[best]) best = i;
  *doubt = 0;
  for (int i = 0; i <= 2 * MOST_CYCLES; i++)
    if (i != best && costs[i] - costs[best] < 30) *doubt += exp(costs[best] - costs[i]);
  return best - MOST_CYCLES;
}

static void resolve(const lunars_filter *filter, double chance, lunars_measurement *measurement,
                    int c) {
  lunars_aid_health *health = measurement->health;
  lunars_status *status = measurement->status;
  double cycle = measurement->aid->channel[c].cycle, innovation = status->channel[c].innovation;
  double predicted = lunars_kalman_variance(&filter->kalman, measurement->h[c]);
  double variance = predicted + measurement->noise[c], doubt = 0;
  int slips = likeliest(innovation / cycle, variance / square(cycle), chance, &doubt);
  if (doubt <= DOUBT) {
    health->unresolved = 0;
    health->slip_rate += ((slips != 0) - health->slip_rate) / MEMORY;
    if (health->slip_rate > FALSE_LOCK) return;
    status->channel[c].slips = slips;
    status->channel[c].innovation -= slips * cycle;
  } else if (++health->unresolved > PATIENCE && predicted > measurement->noise[c]) {
    /* The prediction is too vague to judge any, and leaving all out would keep it so. Take them
     * with noise that a slip fits into, until they have sharpened it. */
    measurement->noise[c] += square(cycle / 2);
  } else {
    status->channel[c].reason = LUNARS_AMBIGUOUS;
    status->channel[c].variance = variance;
    status->channel[c].ratio = innovation / sqrt(variance);
  }
}

void lunars_slips_resolve(const lunars_filter *filter, const lunars_reading *reading,
                          lunars_measurement *measurement) {
  for (int c = 0; c < measurement->aid->channels && reading->slip_chance > 0; c++)
    if (measurement->aid->channel[c].cycle > 0 &&
        measurement->status->channel[c].reason == LUNARS_USED)
      resolve(filter, reading->slip_chance, measurement, c);
}
