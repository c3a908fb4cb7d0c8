#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "drivers/transport/transport.h"

static int descriptor_of(const lunars_transport *transport) {
  const lunars_file *file = (const lunars_file *)transport;
  return file->is_open ? file->descriptor : -1;
}

static long read_bytes(lunars_transport *transport, char *bytes, size_t size) {
  return read(descriptor_of(transport), bytes, size);
}

static bool write_bytes(lunars_transport *transport, const char *bytes, size_t size) {
  while (size > 0) {
    long written = write(descriptor_of(transport), bytes, size);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return false;
    bytes += written;
    size -= (size_t)written;
  }
  return true;
}

void lunars_file_adopt(lunars_file *file, int descriptor) {
  *file = (lunars_file){{read_bytes, write_bytes, NULL}, descriptor >= 0, descriptor};
}

bool lunars_file_open(lunars_file *file, const char *path, bool for_writing) {
  int flags = O_CLOEXEC | (for_writing ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY);
  lunars_file_adopt(file, open(path, flags, 0666));
  return file->is_open;
}

bool lunars_file_close(lunars_file *file) {
  bool was_open = file->is_open;
  file->is_open = false;
  return !was_open || close(file->descriptor) == 0;
}
