/* The firmware's side of the protocol. It never waits, so any main loop can carry it. */
#ifndef HIL_SERVER_H
#define HIL_SERVER_H

#include <stddef.h>
#include <stdint.h>

/* Tells the host that the firmware has started. */
void hil_server_start(void);

/* Takes bytes from the host, cut anywhere, and answers each request that they complete. */
void hil_server_take(const uint8_t *data, size_t count);

#endif
