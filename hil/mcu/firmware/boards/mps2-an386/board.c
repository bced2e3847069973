/* Arm's MPS2 with the AN386 image, as QEMU models it: UART0 is a CMSDK APB UART. */
#include "board.h"

#define UART_DATA HIL_REGISTER(0x40004000u)
#define UART_STATE HIL_REGISTER(0x40004004u)
#define UART_CONTROL HIL_REGISTER(0x40004008u)
#define UART_DIVIDER HIL_REGISTER(0x40004010u)

enum { STATE_TX_FULL = 1, STATE_RX_FULL = 2, CONTROL_TX_ON = 1, CONTROL_RX_ON = 2 };
enum { CLOCK_HZ = 25000000, BAUD = 115200 };

void hil_board_start(void)
{
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = CONTROL_TX_ON | CONTROL_RX_ON;
    (void)UART_DATA; /* QEMU looks for waiting input only after a read. */
}

size_t hil_board_read(uint8_t *data, size_t most)
{
    (void)most;
    while (!(UART_STATE & STATE_RX_FULL)) {
    }
    data[0] = (uint8_t)UART_DATA;
    return 1;
}

void hil_board_write(const uint8_t *data, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        while (UART_STATE & STATE_TX_FULL) {
        }
        UART_DATA = data[at];
    }
}
