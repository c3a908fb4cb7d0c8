/* What a map holds, in a few figures. */
#include "core/map/grid.h"

typedef struct {
  lunars_grid_figures sums;
  double posts, valid, steps[2];
} tally;

static void add_step(tally *count, int axis, double step) {
  if (isnan(step)) return;
  count->sums.step_squares[axis] += square(step);
  count->steps[axis]++;
}

static void add_tile(lunars_grid *grid, int column, int row, tally *count) {
  lunars_cursor cursor = {.grid = grid};
  const lunars_tile *tile = lunars_cursor_tile(&cursor, LUNARS_LAYER_VALUE, column, row);
  /* The posts on a shared edge count with the next tile. */
  int columns = grid->columns - column > LUNARS_TILE ? LUNARS_TILE : grid->raster->columns - column;
  int rows = grid->rows - row > LUNARS_TILE ? LUNARS_TILE : grid->raster->rows - row;
  for (int j = 0; j < rows; j++)
    for (int i = 0; i < columns; i++) {
      const float *post = &tile->post[j * LUNARS_TILE_POSTS + i];
      count->posts++;
      if (isnan(*post)) continue;
      count->valid++;
      count->sums.mean += *post;
      count->sums.least = fmin(count->sums.least, *post);
      count->sums.most = fmax(count->sums.most, *post);
      if (i < LUNARS_TILE) add_step(count, 0, post[1] - *post);
      if (j < LUNARS_TILE) add_step(count, 1, post[LUNARS_TILE_POSTS] - *post);
    }
}

lunars_grid_figures lunars_grid_survey(lunars_grid *grid, int most_tiles) {
  tally count = {.sums = {.least = NAN, .most = NAN}};
  int stride = 1;
  while (ceil((double)grid->tile_columns / stride) * ceil((double)grid->tile_rows / stride) >
         fmax(most_tiles, 1))
    stride++;
  for (int j = (grid->tile_rows - 1) % stride / 2; j < grid->tile_rows; j += stride)
    for (int i = (grid->tile_columns - 1) % stride / 2; i < grid->tile_columns; i += stride)
      add_tile(grid, i * LUNARS_TILE, j * LUNARS_TILE, &count);
  lunars_grid_figures out = count.sums;
  out.mean /= count.valid;
  out.void_share = 1 - count.valid / count.posts;
  for (int axis = 0; axis < 2; axis++) out.step_squares[axis] /= count.steps[axis];
  out.complete = stride == 1;
  return out;
}
