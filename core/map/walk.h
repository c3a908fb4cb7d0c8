/* Pieces of rays on their way over a map, a lane to each, laid out for vector instructions.
 *
 * A straight ray is a slightly bent line in a map's columns, rows and heights: a parabola, over a
 * few kilometres. Its chord is walked through the pyramid to skip empty air, and wherever that
 * cannot clear it, the parabola itself is tried against each cell. */
#ifndef LUNARS_MAP_WALK_H
#define LUNARS_MAP_WALK_H

#include "core/map/ray.h"

enum { LUNARS_LANES = 64 };

typedef double lunars_lanes[LUNARS_LANES];

typedef struct {
  lunars_cursor *cursor;
  /* Column, row and height are start + t velocity + t^2 bend, up to `length`. The caller sets
   * these. */
  lunars_lanes start[3], velocity[3], bend[3], length;

  lunars_lanes chord[3], per_chord[3];
  lunars_lanes sag, sway; /* how far the piece leaves its chord: in metres down, and in posts */
  lunars_lanes t, end;
  lunars_lanes leave, top; /* of the node that it is in */
  int cell[2][LUNARS_LANES], node[LUNARS_LANES];
  int level[LUNARS_LANES]; /* 0 where the cells have to be tried */

  /* In the cell: the share of the way across it and the height, their rates, and how far it lasts.
   */
  lunars_lanes at[3], way[3], step;
  float post[4][LUNARS_LANES];
  lunars_lanes clearance, further; /* over the surface; and to it, or infinity */
} lunars_walks;

/* Readies the lanes from `first` up to `end`. */
void lunars_walks_begin(lunars_walks *all, int first, int end);

/* Takes the first `count` lanes most of their way side by side, which changes no result. */
void lunars_walks_hasten(lunars_walks *all, int count);

/* Takes a lane to its end; the range counts from its start. A miss is a piece that met nothing.
 * Only at a ray's `origin` can it be underground. */
lunars_hit lunars_walks_finish(lunars_walks *all, int lane, bool origin);

#endif
