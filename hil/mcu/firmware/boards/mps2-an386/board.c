/* Arm's MPS2 with the AN386 image, as QEMU models it: UART0 is a CMSDK APB UART. */
#include "board.h"

#define UART_DATA HIL_REGISTER(0x40004000u)
#define UART_STATE HIL_REGISTER(0x40004004u)
#define UART_CONTROL HIL_REGISTER(0x40004008u)
#define UART_CLEAR_INTERRUPT HIL_REGISTER(0x4000400Cu)
#define UART_DIVIDER HIL_REGISTER(0x40004010u)
#define NVIC_ENABLE HIL_REGISTER(0xE000E100u)
#define NVIC_CLEAR_PENDING HIL_REGISTER(0xE000E280u)
#define MPU_CONTROL HIL_REGISTER(0xE000ED94u)
#define MPU_REGION_BASE HIL_REGISTER(0xE000ED9Cu)
#define MPU_REGION_KIND HIL_REGISTER(0xE000EDA0u)

enum { STATE_TX_FULL = 1, STATE_RX_FULL = 2, UART_RX_INTERRUPT = 2, NVIC_UART_RX = 1 };
enum { CONTROL_TX_ON = 1, CONTROL_RX_ON = 2, CONTROL_RX_INTERRUPT_ON = 8 };
enum { REGION_0 = 0x10, NO_ACCESS_TO_16_MB = 0x1000002F, MPU_ON_OVER_DEFAULT_MAP = 5 };
enum { CLOCK_HZ = 25000000, BAUD = 115200 };

void hil_board_start(void)
{
    /* QEMU ignores accesses below RAM, so the MPU must catch a stack overflow. */
    MPU_REGION_BASE = 0x1F000000u | REGION_0;
    MPU_REGION_KIND = NO_ACCESS_TO_16_MB;
    MPU_CONTROL = MPU_ON_OVER_DEFAULT_MAP;

    UART_DIVIDER = CLOCK_HZ / BAUD;
    /* Masked, the interrupt runs no handler but still ends a sleep. Polling would keep QEMU busy. */
    __asm__ volatile("cpsid i");
    NVIC_ENABLE = NVIC_UART_RX;
    UART_CONTROL = CONTROL_TX_ON | CONTROL_RX_ON | CONTROL_RX_INTERRUPT_ON;
    (void)UART_DATA; /* QEMU looks for waiting input only after a read. */
}

size_t hil_board_read(uint8_t *data, size_t most)
{
    (void)most;
    while (!(UART_STATE & STATE_RX_FULL)) {
        __asm__ volatile("wfi");
        UART_CLEAR_INTERRUPT = UART_RX_INTERRUPT;
        NVIC_CLEAR_PENDING = NVIC_UART_RX;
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
