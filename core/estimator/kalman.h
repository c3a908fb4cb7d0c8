/* A linear Kalman filter that knows nothing of what its states mean. It allocates nothing. */
#ifndef LUNARS_ESTIMATOR_KALMAN_H
#define LUNARS_ESTIMATOR_KALMAN_H

#include "core/estimator/journal.h"

enum { LUNARS_MAX_STATES = 512 };

/* Doubles of `work` that a filter of this capacity needs. */
#define LUNARS_KALMAN_WORK(capacity) (3 * ((capacity) + 9) * ((capacity) + 9))

typedef struct {
  int size, capacity;
  double *state;      /* `capacity` long */
  double *covariance; /* rows are `capacity` apart; kept exactly symmetric */
  double *work;
  lunars_journal *journal;            /* null unless it is to be smoothed */
  struct lunars_particles *particles; /* null, or they follow every operation; see particles.h */
} lunars_kalman;

/* A row-major matrix that reads `columns` states from `column` on, and gives `rows` values. */
typedef struct {
  int rows, column, columns;
  const double *matrix;
} lunars_map;

static inline double *lunars_kalman_row(const lunars_kalman *kalman, int row) {
  return &kalman->covariance[(size_t)row * kalman->capacity];
}

/* Replaces the states from `row` on by the map of the state vector; the rest stay. */
void lunars_kalman_transform(lunars_kalman *kalman, int row, lunars_map map);

/* Multiplies `rows` states by a factor. Zero forgets them. */
void lunars_kalman_scale(lunars_kalman *kalman, int row, int rows, double factor);

/* Adds a symmetric rows x rows matrix to the covariance at (row, row). */
void lunars_kalman_add_noise(lunars_kalman *kalman, int row, int rows, const double *noise);

/* Adds to one entry of the covariance; the caller keeps it symmetric. */
void lunars_kalman_add(lunars_kalman *kalman, int row, int column, double amount);

/* Makes the state zero, once the caller has taken it over. */
void lunars_kalman_recentre(lunars_kalman *kalman);

/* Appends states that are exactly zero; the caller checks the capacity. */
void lunars_kalman_grow(lunars_kalman *kalman, int rows);

/* Marginalises states out; those after them move up. */
void lunars_kalman_remove(lunars_kalman *kalman, int row, int rows);

/* The estimate h x, and its variance h P h'. */
double lunars_kalman_expect(const lunars_kalman *kalman, const double *h);
double lunars_kalman_variance(const lunars_kalman *kalman, const double *h);

/* P h', the covariance of each state with h x. */
void lunars_kalman_spread(const lunars_kalman *kalman, const double *h, double *out);

/* Takes a new mean and a packed covariance, in a way that can be smoothed; `work` is three times
 * the latter's size. The particles are not told. */
void lunars_kalman_replace(lunars_kalman *kalman, const double *mean, const double *covariance,
                           double *work);

/* Applies the scalar measurement `value` = h x + noise. */
void lunars_kalman_update(lunars_kalman *kalman, const double *h, double value, double noise);

/* The covariance's part of an update with any gain. `spread` is P h', and `rest` is room for as
 * much. */
void lunars_kalman_apply_gain(lunars_kalman *kalman, const double *h, const double *gain,
                              const double *spread, double noise, double *rest);

/* The rows x rows covariance of a map of the state. */
void lunars_kalman_project(const lunars_kalman *kalman, lunars_map map, double *covariance);

/* Asks the smoother for this map of the state as it is now. Needs map.rows <= capacity + 9. */
void lunars_kalman_mark(const lunars_kalman *kalman, lunars_map map, int64_t tag, uint8_t label);

/* Keeps the smoother from carrying anything back past this point. */
void lunars_kalman_cut(const lunars_kalman *kalman);

#endif
