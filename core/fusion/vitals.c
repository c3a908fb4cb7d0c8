#include "core/fusion/vitals.h"

/* The newest innovation's share of each mean: windows of about 10 and 100 records. */
static const double SHARES[LUNARS_VITAL_WINDOWS] = {.1, .01};
/* An innovation counts for at most this many sigmas, so that a few wild ones prove nothing. */
static const double CLIP = 4;
static const double FORGOTTEN_S = 60;

void lunars_vitals_hear(lunars_vitals *vitals, const lunars_status *status, int channels) {
  for (int c = 0; c < channels; c++) {
    lunars_reason reason = status->channel[c].reason;
    if ((reason != LUNARS_USED && reason != LUNARS_GATED) || isnan(status->channel[c].ratio))
      continue;
    int slot = (c + status->identity * channels) % LUNARS_VITAL_SLOTS;
    double *mean = vitals->slots[status->aid][slot].mean;
    vitals->slots[status->aid][slot].heard = status->time;
    for (int w = 0; w < LUNARS_VITAL_WINDOWS; w++)
      mean[w] += SHARES[w] * (clamp(status->channel[c].ratio, -CLIP, CLIP) - mean[w]);
  }
}

void lunars_vitals_see(lunars_vitals *vitals, const lunars_record *record) {
  double sum = lunars_record_sum(record);
  if (sum != vitals->last_sum) vitals->changed = record->time;
  vitals->last_sum = sum;
  vitals->latest = record->time;
  vitals->spoilt = false;
}

double lunars_vitals_strain(const lunars_vitals *vitals, int aid, lunars_time time) {
  double worst = 0;
  for (int slot = 0; slot < LUNARS_VITAL_SLOTS; slot++) {
    if (lunars_seconds(time - vitals->slots[aid][slot].heard) > FORGOTTEN_S) continue;
    for (int w = 0; w < LUNARS_VITAL_WINDOWS; w++)
      worst =
          fmax(worst, fabs(vitals->slots[aid][slot].mean[w]) / sqrt(SHARES[w] / (2 - SHARES[w])));
  }
  return worst;
}
