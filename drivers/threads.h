/* A pool of threads, started when it is first given work. One caller at a time. */
#ifndef LUNARS_DRIVERS_THREADS_H
#define LUNARS_DRIVERS_THREADS_H

#include <pthread.h>

#include "core/map/grid.h"

enum { LUNARS_MAX_THREADS = 64 };

/* Starts a thread that takes no signals. False on failure, with errno set. */
bool lunars_thread_start(pthread_t *thread, void *(*body)(void *), void *argument);

/* `count` includes the caller's. Null when out of memory. */
lunars_workers *lunars_threads_open(int count);
void lunars_threads_close(lunars_workers *workers);

#endif
