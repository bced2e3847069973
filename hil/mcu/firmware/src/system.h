/* What the server asks of the processor. */
#ifndef HIL_SYSTEM_H
#define HIL_SYSTEM_H

#include <stdint.h>

typedef struct {
    uint32_t flash_bytes;
    uint32_t kernel_flash_bytes;
    uint32_t ram_bytes;
    uint32_t stack_bytes;
} hil_usage_t;

typedef enum { HIL_NO_FAULT, HIL_FAULT, HIL_STACK_OVERFLOW } hil_cause_t;

/* Why the firmware last started. */
typedef struct {
    uint32_t cause;
    uint32_t program_counter;
    uint32_t fault_status; /* CFSR, on a core that has one. */
} hil_restart_t;

extern const uint8_t hil_architecture; /* 6 for Armv6-M, 7 for Armv7-M. */
extern hil_restart_t hil_restart;

hil_usage_t hil_usage(void);

#endif
