/* Start-up, faults and memory use on any Cortex-M. */
#include "system.h"

#include "board.h"
#include "server.h"

#define RESET_CONTROL HIL_REGISTER(0xE000ED0Cu)
#define FAULT_STATUS HIL_REGISTER(0xE000ED28u)
#define RESET_REQUEST 0x05FA0004u
#define UNUSED_STACK 0xA5C3E187u
#define RECORD_MARK 0x464C5421u

enum { STACKED_PROGRAM_COUNTER = 6 };

/* From sections.ld. */
extern uint32_t hil_flash_start[], hil_flash_end[], hil_kernel_start[], hil_kernel_end[];
extern uint32_t hil_data_in_flash[], hil_data_start[], hil_data_end[], hil_zeroed_end[];
extern uint32_t hil_stack_bottom[], hil_stack_top[];
extern volatile struct {
    uint32_t mark;
    hil_restart_t restart;
} hil_fault_record;

const uint8_t hil_architecture = __ARM_ARCH;
hil_restart_t hil_restart;

static uint32_t bytes_between(const void *start, const void *end)
{
    return (uint32_t)((uintptr_t)end - (uintptr_t)start);
}

hil_usage_t hil_usage(void)
{
    const uint32_t *deepest = hil_stack_bottom;
    while (*deepest == UNUSED_STACK) {
        deepest++;
    }
    return (hil_usage_t){
        .flash_bytes = bytes_between(hil_flash_start, hil_flash_end),
        .kernel_flash_bytes = bytes_between(hil_kernel_start, hil_kernel_end),
        .ram_bytes = bytes_between(hil_data_start, hil_zeroed_end),
        .stack_bytes = bytes_between(deepest, hil_stack_top),
    };
}

/* Volatile, so that no call to memset puts its own frame in the stack being filled. */
static inline __attribute__((always_inline)) void fill(volatile uint32_t *word, const void *end,
                                                       uint32_t value)
{
    while ((uintptr_t)word < (uintptr_t)end) {
        *word++ = value;
    }
}

void hil_reset(void)
{
    uint32_t *stack_pointer;
    __asm__ volatile("mov %0, sp" : "=r"(stack_pointer));
    fill(hil_stack_bottom, stack_pointer, UNUSED_STACK);
    fill(hil_data_end, hil_zeroed_end, 0);
    for (uint32_t at = 0; at < bytes_between(hil_data_start, hil_data_end) / 4; at++) {
        ((volatile uint32_t *)hil_data_start)[at] = hil_data_in_flash[at];
    }
    if (hil_fault_record.mark == RECORD_MARK) {
        hil_restart = hil_fault_record.restart;
        hil_fault_record.mark = 0;
    }

    hil_board_start();
    hil_server_start();
    for (;;) {
        uint8_t data[256];
        hil_server_take(data, hil_board_read(data, sizeof data));
    }
}

/* Nothing can be trusted after a fault, so it is noted, and reported from a fresh start. */
__attribute__((used)) void hil_note_fault(const uint32_t *stacked)
{
    const int overflowed = (uintptr_t)stacked < (uintptr_t)hil_stack_bottom;
    hil_fault_record.restart.cause = overflowed ? HIL_STACK_OVERFLOW : HIL_FAULT;
    hil_fault_record.restart.program_counter = overflowed ? 0 : stacked[STACKED_PROGRAM_COUNTER];
    hil_fault_record.restart.fault_status = __ARM_ARCH >= 7 ? FAULT_STATUS : 0;
    hil_fault_record.mark = RECORD_MARK;
    __asm__ volatile("dsb" ::: "memory");
    RESET_CONTROL = RESET_REQUEST;
    for (;;) {
    }
}

/* Starts the stack afresh, in case the fault was its overflow. */
__attribute__((naked)) static void on_fault(void)
{
    __asm__ volatile("mov r0, sp\n"
                     "ldr r1, =hil_stack_top\n"
                     "mov sp, r1\n"
                     "bl hil_note_fault\n"
                     ".ltorg\n");
}

/* The other faults stay disabled, and so arrive as a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack_top;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vectors = {hil_stack_top, hil_reset, on_fault, on_fault};
