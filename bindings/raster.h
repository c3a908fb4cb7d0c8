/* How a raster passes from the module that made it to the one that caches it. */
#ifndef LUNARS_BINDINGS_RASTER_H
#define LUNARS_BINDINGS_RASTER_H

#include "core/map/raster.h"

/* The class of userdata that begins with a `lunars_raster`. It is ready once `read` is set. */
#define RASTER_CLASS "lunars.raster"

#endif
