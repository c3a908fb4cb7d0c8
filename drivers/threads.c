#include "drivers/threads.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

typedef struct {
  lunars_workers workers;
  pthread_mutex_t lock;
  pthread_cond_t posted, finished;
  int wanted, started;
  pthread_t threads[LUNARS_MAX_THREADS];
  bool closing;
  void (*task)(void *context, int index);
  void *context;
  int count, taken, done;
} pool;

/* With the lock held, as it is again on return. */
static void work(pool *self) {
  while (self->taken < self->count) {
    int index = self->taken++;
    pthread_mutex_unlock(&self->lock);
    self->task(self->context, index);
    pthread_mutex_lock(&self->lock);
    if (++self->done == self->count) pthread_cond_signal(&self->finished);
  }
}

static void *serve(void *argument) {
  pool *self = argument;
  pthread_mutex_lock(&self->lock);
  while (!self->closing) {
    work(self);
    if (!self->closing) pthread_cond_wait(&self->posted, &self->lock);
  }
  pthread_mutex_unlock(&self->lock);
  return NULL;
}

bool lunars_thread_start(pthread_t *thread, void *(*body)(void *), void *argument) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int error = pthread_create(thread, NULL, body, argument);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  errno = error;
  return error == 0;
}

/* If no thread can be had, the caller does all the work. */
static void start(pool *self) {
  while (self->started < self->wanted &&
         lunars_thread_start(&self->threads[self->started], serve, self))
    self->started++;
  self->wanted = self->started;
}

static void run(lunars_workers *workers, int count, void (*task)(void *context, int index),
                void *context) {
  pool *self = (pool *)workers;
  if (self->started < self->wanted) start(self);
  pthread_mutex_lock(&self->lock);
  self->task = task;
  self->context = context;
  self->count = count;
  self->taken = self->done = 0;
  pthread_cond_broadcast(&self->posted);
  work(self);
  while (self->done < count) pthread_cond_wait(&self->finished, &self->lock);
  pthread_mutex_unlock(&self->lock);
}

lunars_workers *lunars_threads_open(int count) {
  pool *self = malloc(sizeof *self);
  if (!self) return NULL;
  *self = (pool){.workers = {run},
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .posted = PTHREAD_COND_INITIALIZER,
                 .finished = PTHREAD_COND_INITIALIZER,
                 .wanted = (count < LUNARS_MAX_THREADS ? count : LUNARS_MAX_THREADS) - 1};
  return &self->workers;
}

void lunars_threads_close(lunars_workers *workers) {
  pool *self = (pool *)workers;
  if (!self) return;
  pthread_mutex_lock(&self->lock);
  self->closing = true;
  pthread_cond_broadcast(&self->posted);
  pthread_mutex_unlock(&self->lock);
  for (int i = 0; i < self->started; i++) pthread_join(self->threads[i], NULL);
  free(self);
}
