/* Frames on the wire: a message and its CRC-32, delimited and escaped as in SLIP (RFC 1055). */
#ifndef HIL_FRAME_H
#define HIL_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { HIL_CRC_BYTES = 4 };

typedef struct {
    uint8_t *message;
    size_t capacity; /* With room for the CRC. */
    size_t count;
    bool escaped;
    bool spoilt;
} hil_receiver_t;

/* Returns the length of the sound message that this byte completes, or else zero. */
size_t hil_frame_take(hil_receiver_t *receiver, uint8_t byte);

void hil_frame_send(const uint8_t *message, size_t count);

#endif
