/* A serial line or a network socket. Nothing here waits. */
#ifndef LUNARS_TRANSPORT_PORT_H
#define LUNARS_TRANSPORT_PORT_H

#include <stdbool.h>
#include <stddef.h>

enum { LUNARS_PORT_NAME_SIZE = 256, LUNARS_PORT_PROBLEM_SIZE = 160 };

typedef enum {
  LUNARS_PORT_SERIAL,
  LUNARS_PORT_UDP_IN,
  LUNARS_PORT_UDP_OUT,
  LUNARS_PORT_TCP
} lunars_port_kind;
typedef enum { LUNARS_PARITY_NONE, LUNARS_PARITY_ODD, LUNARS_PARITY_EVEN } lunars_parity;
typedef enum { LUNARS_FLOW_NONE, LUNARS_FLOW_XON_XOFF, LUNARS_FLOW_RTS_CTS } lunars_flow;

typedef struct {
  lunars_port_kind kind;
  char name[LUNARS_PORT_NAME_SIZE]; /* a device's path, or an address in numbers */
  int number;                       /* the baud rate, or the network port */
  int data_bits, stop_bits;
  lunars_parity parity;
  lunars_flow flow;
} lunars_port_settings;

typedef struct {
  lunars_port_settings settings;
  bool is_open;
  bool connecting; /* Wait until it can be written, then call `lunars_port_connected`. */
  int descriptor;  /* to read, write and poll */
  struct sp_port *serial;
  char problem[LUNARS_PORT_PROBLEM_SIZE];
} lunars_port;

/* Each that fails leaves the port closed, with the reason in `problem`. */
bool lunars_port_open(lunars_port *port);
bool lunars_port_connected(lunars_port *port);
/* Bytes read, which may be none; or -1. */
long lunars_port_read(lunars_port *port, char *bytes, size_t size);
/* Bytes written; fewer if it has no room for them, or is closed. */
size_t lunars_port_write(const lunars_port *port, const char *bytes, size_t size);
void lunars_port_close(lunars_port *port);

/* Closes it, for the reason in errno unless one is given. Returns false. */
bool lunars_port_fail(lunars_port *port, const char *reason);

/* serial.c */
bool lunars_serial_open(lunars_port *port);
void lunars_serial_close(lunars_port *port);

typedef struct {
  const char *path, *description, *maker, *serial_number; /* all but the first may be null */
} lunars_serial_device;

/* Calls `visit` for each serial port of this machine. False if they cannot be listed. */
bool lunars_serial_list(void (*visit)(void *context, const lunars_serial_device *device),
                        void *context);

/* Makes a raw pseudo-terminal. Gives its far end's path, and both ends' descriptors; false with
 * errno set. */
bool lunars_terminal_open(int descriptors[2], char *path, size_t size);

#endif
