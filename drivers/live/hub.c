#include "drivers/live/hub.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "drivers/threads.h"

enum {
  CHUNK = 1 << 16,
  PENDING = 4096,
  LONGEST_NOTE = LUNARS_PACKET_FRAMING + LUNARS_LONGEST_PACKET
};

static const lunars_time RETRY = LUNARS_SECOND / 4, STUCK = 5 * LUNARS_SECOND;

typedef struct {
  bool used, removed, has_dropped;
  lunars_port port;
  lunars_port_status status;
  lunars_commands commands;
  int commanded;
  lunars_time due; /* of the next try to open it, or the next command */
  char told[LUNARS_PORT_PROBLEM_SIZE];
  size_t pending_size;
  char pending[PENDING]; /* the rest of what was partly sent */
} berth;

/* Times are the host's steady ones, but for those of packets. */
struct lunars_hub {
  lunars_packets packets;
  lunars_hub_settings settings;
  lunars_recorder *recorder;
  lunars_time started, utc, next_tick, waiting_since;
  pthread_t thread;
  pthread_mutex_t lock;
  int wakes_taker, wakes_thread;
  bool closing;
  berth berths[LUNARS_MAX_PORTS];
  char *memory, *filling, *draining;
  size_t filled;
  lunars_text unread; /* the taker's, in `draining` */
  char chunk[CHUNK];
};

static lunars_time read_clock(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * LUNARS_SECOND + now.tv_nsec;
}

static lunars_time steady(void) { return read_clock(CLOCK_BOOTTIME); }

lunars_time lunars_hub_now(const lunars_hub *hub) {
  lunars_time since = steady() - hub->started;
  return lunars_time_shifted(
      hub->utc,
      hub->settings.speed == 1 ? since : llround(fmin((double)since * hub->settings.speed, 4e18)));
}

/* Only bytes and ticks are ever dropped. A packet is encoded at the queue's end either way. */
static bool post(lunars_hub *self, lunars_packet_type type, int port, lunars_text bytes) {
  berth *at = &self->berths[port];
  lunars_packet packet = {type, port, 0, lunars_hub_now(self), bytes};
  size_t size = lunars_packet_size(&packet);
  bool minor = type == LUNARS_PACKET_BYTES || type == LUNARS_PACKET_TICK;
  bool fits = self->filled + size <= self->settings.queue_bytes + (minor ? 0 : LONGEST_NOTE);
  if (size > LONGEST_NOTE || (!fits && type == LUNARS_PACKET_NOTE)) return false;
  packet.flags = fits ? 0 : LUNARS_PACKET_DROPPED;
  if (type == LUNARS_PACKET_BYTES) {
    packet.flags |= fits && at->has_dropped ? LUNARS_PACKET_AFTER_DROP : 0;
    at->has_dropped = !fits;
    at->status.dropped += fits ? 0 : bytes.end - bytes.begin;
  }
  char *out = self->filling + self->filled;
  lunars_packet_encode(&packet, out);
  if (fits && self->filled == 0) {
    self->waiting_since = steady();
    eventfd_write(self->wakes_taker, 1);
  }
  self->filled += fits ? size : 0;
  if (self->recorder)
    lunars_recorder_add(self->recorder, (lunars_text){out, out + size}, packet.time);
  return true;
}

static bool next(lunars_packets *packets, lunars_packet *packet) {
  lunars_hub *self = (lunars_hub *)packets;
  if (self->unread.begin == self->unread.end) {
    eventfd_t count = 0;
    pthread_mutex_lock(&self->lock);
    char *full = self->filling;
    self->filling = self->draining;
    self->draining = full;
    self->unread = (lunars_text){full, full + self->filled};
    if (self->filled == 0) eventfd_read(self->wakes_taker, &count);
    self->filled = 0;
    pthread_mutex_unlock(&self->lock);
  }
  if (self->unread.begin == self->unread.end) return false;
  *packet = lunars_packet_take(&self->unread);
  return true;
}

static void send_bytes(berth *at, const char *bytes, size_t size) {
  size_t put = at->pending_size > 0 ? 0 : lunars_port_write(&at->port, bytes, size);
  if (put == 0 || size - put > PENDING) {
    at->status.unsent += (int64_t)(size - put);
    return;
  }
  at->pending_size = size - put;
  memcpy(at->pending, bytes + put, at->pending_size);
}

static void go_up(lunars_hub *self, berth *at) {
  at->status.is_up = true;
  at->status.has_library = at->port.serial;
  at->commanded = 0;
  at->due = steady() + lunars_nanoseconds(at->commands.list[0].wait);
  *at->told = 0;
  post(self, LUNARS_PACKET_UP, (int)(at - self->berths), (lunars_text){0});
}

static void go_down(lunars_hub *self, berth *at) {
  const char *problem = at->port.problem;
  at->status.is_up = false;
  at->pending_size = 0;
  at->due = steady() + RETRY;
  if (strcmp(at->told, problem) == 0) return;
  memcpy(at->told, problem, sizeof at->told);
  post(self, LUNARS_PACKET_DOWN, (int)(at - self->berths),
       (lunars_text){problem, problem + strlen(problem)});
}

/* Does what is due, and says when that next is. Only this thread opens and closes ports. */
static lunars_time tend(lunars_hub *self, berth *at) {
  if (at->removed) {
    lunars_port_close(&at->port);
    at->used = false;
  }
  if (at->used && !at->port.is_open && at->due <= steady()) {
    lunars_port opening = at->port;
    pthread_mutex_unlock(&self->lock);
    bool opened = lunars_port_open(&opening);
    pthread_mutex_lock(&self->lock);
    at->port = opening;
    if (!opened) go_down(self, at);
    if (opened && !at->port.connecting) go_up(self, at);
  }
  while (at->used && at->status.is_up && at->commanded < at->commands.count &&
         at->due <= steady()) {
    send_bytes(at, at->commands.list[at->commanded].bytes, at->commands.list[at->commanded].size);
    if (++at->commanded < at->commands.count)
      at->due = steady() + lunars_nanoseconds(at->commands.list[at->commanded].wait);
  }
  bool waits = !at->port.is_open || (at->status.is_up && at->commanded < at->commands.count);
  return at->used && waits ? at->due : LUNARS_NEVER;
}

static void serve(lunars_hub *self, berth *at, short events) {
  if (at->port.connecting) {
    (lunars_port_connected(&at->port) ? go_up : go_down)(self, at);
    return;
  }
  if (events & POLLOUT) {
    size_t put = lunars_port_write(&at->port, at->pending, at->pending_size);
    memmove(at->pending, at->pending + put, at->pending_size -= put);
  }
  if (!(events & ~POLLOUT)) return;
  long got = lunars_port_read(&at->port, self->chunk, CHUNK);
  if (got == 0 && events & (POLLHUP | POLLNVAL))
    lunars_port_fail(&at->port, "it has been unplugged");
  if (!at->port.is_open) go_down(self, at);
  if (got <= 0) return;
  at->status.received += got;
  post(self, LUNARS_PACKET_BYTES, (int)(at - self->berths),
       (lunars_text){self->chunk, self->chunk + got});
}

static void tick(lunars_hub *self) {
  static const char WARNING[] =
      "ALARM: navigation is stuck in the script. The ports are still being recorded.\n";
  self->next_tick = steady() + lunars_nanoseconds(1 / self->settings.speed);
  post(self, LUNARS_PACKET_TICK, 0, (lunars_text){0});
  if (self->settings.alarm < 0 || steady() - self->waiting_since < STUCK) return;
  struct pollfd room = {self->settings.alarm, POLLOUT, 0};
  if (poll(&room, 1, 0) == 1 && write(room.fd, WARNING, sizeof WARNING - 1) > 0)
    self->waiting_since = steady() + 10 * STUCK;
}

static void *work(void *argument) {
  lunars_hub *self = argument;
  struct pollfd watched[1 + LUNARS_MAX_PORTS] = {{self->wakes_thread, POLLIN, 0}};
  berth *owners[1 + LUNARS_MAX_PORTS];
  pthread_mutex_lock(&self->lock);
  while (!self->closing) {
    if (steady() >= self->next_tick) tick(self);
    lunars_time until = self->next_tick;
    nfds_t count = 1;
    for (berth *at = self->berths; at < self->berths + LUNARS_MAX_PORTS; at++) {
      lunars_time due = at->used ? tend(self, at) : LUNARS_NEVER;
      until = due < until ? due : until;
      if (!at->used || !at->port.is_open) continue;
      bool writes = at->port.connecting || at->pending_size > 0;
      watched[count] = (struct pollfd){at->port.descriptor, writes ? POLLIN | POLLOUT : POLLIN, 0};
      owners[count++] = at;
    }
    pthread_mutex_unlock(&self->lock);
    int ready = poll(watched, count, (int)fmax(ceil(1e3 * lunars_seconds(until - steady())), 0));
    pthread_mutex_lock(&self->lock);
    eventfd_t stirs = 0;
    if (ready > 0 && watched[0].revents) eventfd_read(self->wakes_thread, &stirs);
    for (nfds_t i = 1; ready > 0 && i < count; i++)
      if (watched[i].revents && !owners[i]->removed) serve(self, owners[i], watched[i].revents);
  }
  pthread_mutex_unlock(&self->lock);
  return NULL;
}

static void release(lunars_hub *self) {
  for (int i = 0; i < LUNARS_MAX_PORTS; i++) lunars_port_close(&self->berths[i].port);
  if (self->wakes_taker >= 0) close(self->wakes_taker);
  if (self->wakes_thread >= 0) close(self->wakes_thread);
  pthread_mutex_destroy(&self->lock);
  free(self->memory);
  free(self);
}

lunars_hub *lunars_hub_open(lunars_hub_settings settings, lunars_recorder *recorder) {
  lunars_hub *self = calloc(1, sizeof *self);
  if (!self) return NULL;
  size_t size = settings.queue_bytes + 2 * (size_t)LONGEST_NOTE;
  self->packets.next = next;
  self->settings = settings;
  self->recorder = recorder;
  self->started = self->waiting_since = steady();
  self->utc = read_clock(CLOCK_REALTIME);
  self->wakes_taker = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  self->wakes_thread = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
  self->filling = self->memory = malloc(2 * size);
  self->draining = self->memory ? self->memory + size : NULL;
  pthread_mutex_init(&self->lock, NULL);
  if (self->memory && self->wakes_taker >= 0 && self->wakes_thread >= 0 &&
      lunars_thread_start(&self->thread, work, self))
    return self;
  int error = errno;
  release(self);
  errno = error;
  return NULL;
}

static void unlock_and_stir(lunars_hub *self) {
  pthread_mutex_unlock(&self->lock);
  eventfd_write(self->wakes_thread, 1);
}

void lunars_hub_close(lunars_hub *hub) {
  pthread_mutex_lock(&hub->lock);
  hub->closing = true;
  unlock_and_stir(hub);
  pthread_join(hub->thread, NULL);
  release(hub);
}

int lunars_hub_add(lunars_hub *hub, const lunars_port_settings *settings,
                   const lunars_commands *commands, lunars_text about) {
  pthread_mutex_lock(&hub->lock);
  int port = 0;
  while (port < LUNARS_MAX_PORTS && hub->berths[port].used) port++;
  if (port < LUNARS_MAX_PORTS) {
    hub->berths[port] = (berth){.used = true, .port.settings = *settings, .commands = *commands};
    post(hub, LUNARS_PACKET_PORT, port, about);
  }
  unlock_and_stir(hub);
  return port < LUNARS_MAX_PORTS ? port : -1;
}

void lunars_hub_remove(lunars_hub *hub, int port) {
  pthread_mutex_lock(&hub->lock);
  hub->berths[port].removed = true;
  unlock_and_stir(hub);
}

bool lunars_hub_note(lunars_hub *hub, lunars_text note) {
  pthread_mutex_lock(&hub->lock);
  bool posted = post(hub, LUNARS_PACKET_NOTE, 0, note);
  pthread_mutex_unlock(&hub->lock);
  return posted;
}

void lunars_hub_send(lunars_hub *hub, int port, lunars_text bytes) {
  pthread_mutex_lock(&hub->lock);
  berth *at = &hub->berths[port];
  send_bytes(at, bytes.begin, (size_t)(bytes.end - bytes.begin));
  if (at->pending_size > 0) eventfd_write(hub->wakes_thread, 1);
  pthread_mutex_unlock(&hub->lock);
}

lunars_packets *lunars_hub_packets(lunars_hub *hub) { return &hub->packets; }

int lunars_hub_descriptor(const lunars_hub *hub) { return hub->wakes_taker; }

lunars_port_status lunars_hub_look(lunars_hub *hub, int port) {
  pthread_mutex_lock(&hub->lock);
  lunars_port_status status = hub->berths[port].status;
  pthread_mutex_unlock(&hub->lock);
  return status;
}
