/* The nRF52832 of a DWM1001-DEV. UART0, without DMA, reaches the debugger's serial port. */
#include "board.h"

#define CLOCK_START_CRYSTAL HIL_REGISTER(0x40000000u)
#define CLOCK_CRYSTAL_STARTED HIL_REGISTER(0x40000100u)

#define UART_START_RX HIL_REGISTER(0x40002000u)
#define UART_START_TX HIL_REGISTER(0x40002008u)
#define UART_RX_READY HIL_REGISTER(0x40002108u)
#define UART_TX_READY HIL_REGISTER(0x4000211Cu)
#define UART_ENABLE HIL_REGISTER(0x40002500u)
#define UART_TX_PIN HIL_REGISTER(0x4000250Cu)
#define UART_RX_PIN HIL_REGISTER(0x40002514u)
#define UART_RX_DATA HIL_REGISTER(0x40002518u)
#define UART_TX_DATA HIL_REGISTER(0x4000251Cu)
#define UART_BAUD HIL_REGISTER(0x40002524u)

#define GPIO_SET HIL_REGISTER(0x50000508u)
#define GPIO_CONFIGURATION(pin) HIL_REGISTER(0x50000700u + 4u * (pin))

enum { TX_PIN = 5, RX_PIN = 11, PIN_OUTPUT = 0x3, PIN_INPUT_PULLED_UP = 0xC };
enum { UART_ON = 4, BAUD_115200 = 0x01D7E000 };

void hil_board_start(void)
{
    /* The internal oscillator is too inexact for a UART. */
    CLOCK_CRYSTAL_STARTED = 0;
    CLOCK_START_CRYSTAL = 1;
    while (!CLOCK_CRYSTAL_STARTED) {
    }
    GPIO_SET = 1u << TX_PIN;
    GPIO_CONFIGURATION(TX_PIN) = PIN_OUTPUT;
    GPIO_CONFIGURATION(RX_PIN) = PIN_INPUT_PULLED_UP;
    UART_TX_PIN = TX_PIN;
    UART_RX_PIN = RX_PIN;
    UART_ENABLE = UART_ON;
    UART_BAUD = BAUD_115200;
    UART_START_RX = 1;
    UART_START_TX = 1;
}

size_t hil_board_read(uint8_t *data, size_t most)
{
    (void)most;
    while (!UART_RX_READY) {
    }
    UART_RX_READY = 0; /* First, because the read raises it again if more is queued. */
    data[0] = (uint8_t)UART_RX_DATA;
    return 1;
}

void hil_board_write(const uint8_t *data, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        UART_TX_READY = 0;
        UART_TX_DATA = data[at];
        while (!UART_TX_READY) {
        }
    }
}
