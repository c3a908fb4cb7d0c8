#include "core/map/tile.h"

#include <math.h>

enum { AROUND_VOIDS = 4 }; /* the level whose nodes say how high a void may be */

/* Passes over NaN in `b`. */
static float higher(float a, float b) { return b > a ? b : a; }

static float highest_post(const lunars_tile *tile, int column, int row) {
  float top = -INFINITY;
  for (int j = 0; j < 3; j++)
    for (int i = 0; i < 3; i++)
      top = higher(top, tile->post[(row + j) * LUNARS_TILE_POSTS + column + i]);
  return top;
}

static void build_upper_levels(lunars_tile *tile) {
  for (int level = 2; level <= LUNARS_TILE_LEVELS; level++) {
    int half = 1 << (level - 1);
    for (int row = 0; row < LUNARS_TILE; row += 2 * half)
      for (int column = 0; column < LUNARS_TILE; column += 2 * half) {
        const float *upper = &tile->top[lunars_tile_node(level - 1, column, row)];
        const float *lower = &tile->top[lunars_tile_node(level - 1, column, row + half)];
        tile->top[lunars_tile_node(level, column, row)] =
            higher(higher(upper[0], upper[1]), higher(lower[0], lower[1]));
      }
  }
}

static float void_ceiling(const lunars_tile *tile, int column, int row) {
  for (int level = AROUND_VOIDS; level <= LUNARS_TILE_LEVELS; level++) {
    float top = -INFINITY;
    for (int corner = 0; corner < 4; corner++) {
      int i = column + ((corner & 1) * 2 - 1) * (1 << (level - 1));
      int j = row + ((corner & 2) - 1) * (1 << (level - 1));
      i = i < 0 || i >= LUNARS_TILE ? column : i;
      j = j < 0 || j >= LUNARS_TILE ? row : j;
      top = higher(top, tile->top[lunars_tile_node(level, i, j)]);
    }
    if (top > -INFINITY) return top;
  }
  return INFINITY;
}

void lunars_tile_build(lunars_tile *tile, int columns, int rows) {
  for (int row = 0; row < LUNARS_TILE; row += 2)
    for (int column = 0; column < LUNARS_TILE; column += 2)
      tile->top[lunars_tile_node(1, column, row)] = highest_post(tile, column, row);
  build_upper_levels(tile);
  bool voids = false;
  tile->steepest = 0;
  for (int row = 0; row < rows; row++)
    for (int column = 0; column < columns; column++) {
      const float *post = &tile->post[row * LUNARS_TILE_POSTS + column],
                  *below = post + LUNARS_TILE_POSTS;
      tile->steepest =
          higher(higher(tile->steepest, fabsf(post[1] - post[0])), fabsf(below[0] - post[0]));
      if (!isnan(post[0] + post[1] + below[0] + below[1])) continue;
      tile->top[lunars_tile_node(1, column, row)] = void_ceiling(tile, column & ~1, row & ~1);
      voids = true;
    }
  if (voids) build_upper_levels(tile);
}
