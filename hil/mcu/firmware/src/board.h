/* All that a board provides, beside its memory.ld. No interrupt handler is needed. */
#ifndef HIL_BOARD_H
#define HIL_BOARD_H

#include <stddef.h>
#include <stdint.h>

#define HIL_REGISTER(address) (*(volatile uint32_t *)(address))

/* Sets up the clock and the serial port. */
void hil_board_start(void);

/* Waits for a byte, stores at least that one and at most `most`, and returns how many. */
size_t hil_board_read(uint8_t *data, size_t most);

/* Returns once every byte has been handed to the port. */
void hil_board_write(const uint8_t *data, size_t count);

#endif
