/* Preloaded, this makes a pseudo-terminal pass with libserialport for a serial port, and steps the
 * host's clock by a day while the file named by LUNARS_CLOCK_STEP exists. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const char *stand_in(const char *path) {
  return strncmp(path, "/sys/class/tty/pts/", 19) == 0 ? "/proc/self/exe" : path;
}

int __lxstat(int version, const char *path, struct stat *about) {
  (void)version;
  return lstat(stand_in(path), about);
}

ssize_t readlink(const char *path, char *target, size_t size) {
  ssize_t (*real)(const char *, char *, size_t) = dlsym(RTLD_NEXT, "readlink");
  return real(stand_in(path), target, size);
}

int ioctl(int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  if (request == TIOCMGET) *(int *)argument = 0;
  if (request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC) return 0;
  int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
  return real(descriptor, request, argument);
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  int (*real)(clockid_t, struct timespec *) = dlsym(RTLD_NEXT, "clock_gettime");
  int result = real(clock, now);
  const char *flag = clock == CLOCK_REALTIME ? getenv("LUNARS_CLOCK_STEP") : NULL;
  if (flag && access(flag, F_OK) == 0) now->tv_sec -= 86400;
  return result;
}

int gettimeofday(struct timeval *now, void *zone) {
  (void)zone;
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  *now = (struct timeval){exact.tv_sec, exact.tv_nsec / 1000};
  return 0;
}
