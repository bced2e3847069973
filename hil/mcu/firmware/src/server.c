/* A message is a kind, a 16-bit sequence number and a body. Numbers are little-endian. */
#include "server.h"

#include "binding.h"
#include "frame.h"
#include "system.h"

enum { PROTOCOL_VERSION = 1, HEADER_BYTES = 3, PARAMETER_BYTES = 12 };

typedef enum {
    HELLO = 0x01,
    SET_PARAMETERS = 0x02,
    STEP = 0x03,
    USAGE = 0x04,
    REPLY = 0x80, /* Added to the kind of the request. */
    STARTED = 0xF0,
    REFUSED = 0xF1,
} kind_t;

typedef enum { ACCEPTED, UNKNOWN_KIND, BAD_BODY, OUT_OF_SEQUENCE } refusal_t;

static hil_state_t state;
static hil_parameters_t parameters;
static hil_inputs_t inputs;
static hil_outputs_t outputs;

static uint8_t request[HEADER_BYTES + HIL_BODY_BYTES + HIL_CRC_BYTES];
static hil_receiver_t receiver = {.message = request, .capacity = sizeof request};

/* The last reply is kept, so that a repeated request is answered without being run again. */
static uint8_t reply[HEADER_BYTES + HIL_BODY_BYTES];
static size_t reply_count;
static uint32_t last_crc;
static bool greeted;

static uint32_t number_at(const uint8_t *data, size_t count)
{
    uint32_t number = 0;
    while (count--) {
        number = number << 8 | data[count];
    }
    return number;
}

static void put_number(uint32_t number, size_t count)
{
    for (; count--; number >>= 8) {
        reply[reply_count++] = (uint8_t)number;
    }
}

static void begin_reply(unsigned kind, uint32_t sequence)
{
    reply_count = 0;
    put_number(kind, 1);
    put_number(sequence, 2);
}

/* Bits beyond the format's width are ignored, so the kernel never sees a code out of range. */
static const uint8_t *unpack(const hil_field_t *field, const uint8_t *data, void *structure)
{
    uint8_t *member = (uint8_t *)structure + field->offset;
    const size_t last = (field->width - 1u) / 8u;
    const unsigned top_bit = 1u << ((field->width - 1u) % 8u);
    const unsigned mask = 2u * top_bit - 1u;
    const unsigned fill = field->is_signed && (data[last] & top_bit) ? 0xFFu : 0u;
    for (size_t at = 0; at < field->member_bytes; at++) {
        member[at] = at < last ? data[at] : (uint8_t)fill;
    }
    member[last] = (uint8_t)((data[last] & mask) | (fill & ~mask));
    return data + last + 1;
}

static uint8_t *pack(const hil_field_t *field, const void *structure, uint8_t *data)
{
    const uint8_t *member = (const uint8_t *)structure + field->offset;
    for (unsigned bits = 0; bits < field->width; bits += 8) {
        *data++ = *member++;
    }
    return data;
}

static void reset(void)
{
    hil_kernel_init(&state);
    parameters = hil_default_parameters;
}

static void introduce(void)
{
    static const char identity[] = HIL_FINGERPRINT HIL_KERNEL_NAME;
    put_number(PROTOCOL_VERSION, 1);
    put_number(hil_architecture, 1);
    put_number(HIL_BODY_BYTES, 4);
    for (const char *letter = identity; *letter; letter++) {
        put_number((uint8_t)*letter, 1);
    }
}

static refusal_t set_parameters(const uint8_t *body, size_t count)
{
    /* The list of fields ends with one of no width. */
    const size_t known = sizeof hil_parameter_fields / sizeof hil_parameter_fields[0] - 1;
    for (size_t at = 0; at < count; at += PARAMETER_BYTES) {
        if (count - at < PARAMETER_BYTES || number_at(body + at, 4) >= known) {
            return BAD_BODY;
        }
    }
    for (size_t at = 0; at < count; at += PARAMETER_BYTES) {
        unpack(&hil_parameter_fields[number_at(body + at, 4)], body + at + 4, &parameters);
    }
    return ACCEPTED;
}

static refusal_t run_steps(const uint8_t *body, size_t count)
{
    const size_t steps = count >= 2 ? number_at(body, 2) : 0;
    if (steps > HIL_BODY_BYTES / HIL_OUTPUT_BYTES || count != 2 + steps * HIL_INPUT_BYTES) {
        return BAD_BODY;
    }
    const uint8_t *given = body + 2;
    uint8_t *answer = reply + reply_count;
    for (size_t step = 0; step < steps; step++) {
        for (const hil_field_t *field = hil_input_fields; field->width; field++) {
            given = unpack(field, given, &inputs);
        }
        hil_kernel_step(&state, &parameters, &inputs, &outputs);
        for (const hil_field_t *field = hil_output_fields; field->width; field++) {
            answer = pack(field, &outputs, answer);
        }
    }
    reply_count += steps * HIL_OUTPUT_BYTES;
    return ACCEPTED;
}

static void report_usage(void)
{
    const hil_usage_t usage = hil_usage();
    put_number(usage.flash_bytes, 4);
    put_number(usage.kernel_flash_bytes, 4);
    put_number(usage.ram_bytes, 4);
    put_number(sizeof state + sizeof parameters, 4);
    put_number(usage.stack_bytes, 4);
}

static refusal_t obey(uint8_t kind, const uint8_t *body, size_t count)
{
    switch (kind) {
    case HELLO:
        reset();
        introduce();
        return ACCEPTED;
    case SET_PARAMETERS:
        return set_parameters(body, count);
    case STEP:
        return run_steps(body, count);
    case USAGE:
        report_usage();
        return ACCEPTED;
    default:
        return UNKNOWN_KIND;
    }
}

static void answer(size_t count)
{
    const uint8_t kind = request[0];
    const uint32_t sequence = number_at(request + 1, 2);
    const uint32_t crc = number_at(request + count, HIL_CRC_BYTES);
    const uint16_t ahead = (uint16_t)(sequence - number_at(reply + 1, 2));
    if (kind >= REPLY) {
        return; /* A line that echoes must not start an endless exchange. */
    }
    if (kind != HELLO && !greeted) {
        hil_server_start();
    } else if (kind == HELLO || ahead == 1) {
        greeted = true;
        last_crc = crc;
        begin_reply(REPLY + kind, sequence);
        const refusal_t refusal = obey(kind, request + HEADER_BYTES, count - HEADER_BYTES);
        if (refusal != ACCEPTED) {
            begin_reply(REFUSED, sequence);
            put_number(refusal, 1);
        }
        hil_frame_send(reply, reply_count);
    } else if (ahead == 0 && crc == last_crc) {
        hil_frame_send(reply, reply_count);
    } else {
        const uint8_t refusal[] = {REFUSED, request[1], request[2], OUT_OF_SEQUENCE};
        hil_frame_send(refusal, sizeof refusal);
    }
}

void hil_server_start(void)
{
    begin_reply(STARTED, 0);
    put_number(hil_restart.cause, 1);
    put_number(hil_restart.program_counter, 4);
    put_number(hil_restart.fault_status, 4);
    hil_frame_send(reply, reply_count);
}

void hil_server_take(const uint8_t *data, size_t count)
{
    for (size_t at = 0; at < count; at++) {
        const size_t length = hil_frame_take(&receiver, data[at]);
        if (length >= HEADER_BYTES) {
            answer(length);
        }
    }
}
