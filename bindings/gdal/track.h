/* Track files, for lunars.gdal. */
#ifndef LUNARS_BINDINGS_GDAL_TRACK_H
#define LUNARS_BINDINGS_GDAL_TRACK_H

#include <lua.h>

/* write_track({format, name, fields, vertices, points}, path): whether it did, and if not why. The
 * last two are flat lists of numbers. */
int write_track(lua_State *L);

#endif
