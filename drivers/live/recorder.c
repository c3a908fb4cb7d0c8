#include "drivers/live/recorder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "drivers/threads.h"

enum { HELD = 8 << 20, PERIOD_NS = 250000000 };

struct lunars_recorder {
  pthread_t thread;
  pthread_mutex_t lock;
  pthread_cond_t stirred;
  bool closing, has_hole;
  lunars_recorder_status status;
  char *filling, *writing; /* The latter, and all below it, are the thread's. */
  size_t filled, size, done;
  int descriptor;
  char path[PATH_MAX], buffers[2][HELD];
};

/* A new file outlives a power cut only once its folder is on the disk too. */
static bool create(lunars_recorder *self) {
  self->descriptor = open(self->path, O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC, 0666);
  if (self->descriptor < 0) return false;
  char folder[PATH_MAX + 1] = ".";
  const char *slash = strrchr(self->path, '/');
  if (slash) (void)snprintf(folder, sizeof folder, "%.*s/", (int)(slash - self->path), self->path);
  int holder = open(folder, O_RDONLY | O_CLOEXEC);
  if (holder >= 0) {
    fsync(holder);
    close(holder);
  }
  return true;
}

/* Gives errno, or 0. It goes on from where it stopped, so a disk that was full leaves no torn
 * packet. */
static int write_out(lunars_recorder *self) {
  if (self->done == self->size) return 0;
  if (self->descriptor < 0 && !create(self)) return errno;
  while (self->done < self->size) {
    ssize_t put = write(self->descriptor, self->writing + self->done, self->size - self->done);
    if (put <= 0) return put < 0 ? errno : ENOSPC;
    self->done += (size_t)put;
  }
  return fdatasync(self->descriptor) == 0 || errno == EINVAL ? 0 : errno;
}

static void flush(lunars_recorder *self) {
  if (self->done == self->size) {
    char *full = self->filling;
    self->filling = self->writing;
    self->writing = full;
    self->size = self->filled;
    self->filled = self->done = 0;
  }
  size_t before = self->done;
  pthread_mutex_unlock(&self->lock);
  int error = write_out(self);
  pthread_mutex_lock(&self->lock);
  self->status.error = error;
  self->status.written += (int64_t)(self->done - before);
}

static void *work(void *argument) {
  lunars_recorder *self = argument;
  pthread_mutex_lock(&self->lock);
  while (!self->closing) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    flush(self);
    until.tv_sec += (until.tv_nsec + PERIOD_NS) / 1000000000;
    until.tv_nsec = (until.tv_nsec + PERIOD_NS) % 1000000000;
    if (!self->closing) pthread_cond_timedwait(&self->stirred, &self->lock, &until);
  }
  for (int i = 0; i < 2; i++) flush(self);
  self->status.lost += (int64_t)(self->size - self->done + self->filled);
  pthread_mutex_unlock(&self->lock);
  return NULL;
}

lunars_recorder *lunars_recorder_open(const char *path) {
  lunars_recorder *self = calloc(1, sizeof *self);
  if (!self) return NULL;
  errno = ENAMETOOLONG;
  bool fine = snprintf(self->path, sizeof self->path, "%s", path) < (int)sizeof self->path &&
              (create(self) || errno == ENOSPC || errno == EDQUOT);
  self->filling = self->buffers[0];
  self->writing = self->buffers[1];
  lunars_recording_header(self->filling);
  self->filled = LUNARS_RECORDING_HEADER;
  pthread_condattr_t steady;
  pthread_condattr_init(&steady);
  pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
  pthread_cond_init(&self->stirred, &steady);
  pthread_mutex_init(&self->lock, NULL);
  if (fine && lunars_thread_start(&self->thread, work, self)) return self;
  if (fine) close(self->descriptor);
  free(self);
  return NULL;
}

void lunars_recorder_add(lunars_recorder *recorder, lunars_text packet, lunars_time time) {
  size_t size = (size_t)(packet.end - packet.begin);
  pthread_mutex_lock(&recorder->lock);
  if (recorder->filled + size + LUNARS_PACKET_FRAMING > HELD ||
      (recorder->has_hole && recorder->filled > 0)) {
    recorder->has_hole = true;
    recorder->status.lost += (int64_t)size;
  } else {
    if (recorder->has_hole) {
      lunars_packet_encode(&(lunars_packet){LUNARS_PACKET_HOLE, .time = time},
                           recorder->filling + recorder->filled);
      recorder->filled += LUNARS_PACKET_FRAMING;
    }
    memcpy(recorder->filling + recorder->filled, packet.begin, size);
    recorder->filled += size;
    recorder->has_hole = false;
  }
  pthread_mutex_unlock(&recorder->lock);
}

lunars_recorder_status lunars_recorder_look(lunars_recorder *recorder) {
  pthread_mutex_lock(&recorder->lock);
  lunars_recorder_status status = recorder->status;
  pthread_mutex_unlock(&recorder->lock);
  return status;
}

lunars_recorder_status lunars_recorder_close(lunars_recorder *recorder) {
  pthread_mutex_lock(&recorder->lock);
  recorder->closing = true;
  pthread_cond_signal(&recorder->stirred);
  pthread_mutex_unlock(&recorder->lock);
  pthread_join(recorder->thread, NULL);
  lunars_recorder_status status = recorder->status;
  if (recorder->descriptor >= 0) close(recorder->descriptor);
  pthread_cond_destroy(&recorder->stirred);
  pthread_mutex_destroy(&recorder->lock);
  free(recorder);
  return status;
}
