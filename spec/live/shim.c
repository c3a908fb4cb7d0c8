/* Preloaded, this makes a pseudo-terminal pass with libserialport for a serial port, and steps the
 * host's clock by a day while the file named by LUNARS_CLOCK_STEP exists. It calls the kernel
 * itself, as ASan calls it before the C library is ready. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static const char *stand_in(const char *path) {
  const char *wanted = "/sys/class/tty/pts/", *at = path;
  while (*wanted && *wanted == *at++) wanted++;
  return *wanted ? path : "/proc/self/exe";
}

int __lxstat(int version, const char *path, struct stat *about) {
  (void)version;
  return lstat(stand_in(path), about);
}

ssize_t readlink(const char *path, char *target, size_t size) {
  return syscall(SYS_readlinkat, AT_FDCWD, stand_in(path), target, size);
}

int ioctl(int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *argument = va_arg(rest, void *);
  va_end(rest);
  if (request == TIOCMGET) *(int *)argument = 0;
  if (request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC) return 0;
  return (int)syscall(SYS_ioctl, descriptor, request, argument);
}

int clock_gettime(clockid_t clock, struct timespec *now) {
  int result = (int)syscall(SYS_clock_gettime, clock, now);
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
