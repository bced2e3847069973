#include "frame.h"

#include "board.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

/* The CRC of any message followed by its own CRC. */
#define SOUND_CRC 0x2144DF1Cu

/* The CRC-32 of Ethernet and zlib, four bits at a time. It starts from zero. */
static uint32_t crc_with(uint32_t crc, uint8_t byte)
{
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    crc = ~crc ^ byte;
    crc = (crc >> 4) ^ table[crc & 15];
    return ~((crc >> 4) ^ table[crc & 15]);
}

static size_t finish(hil_receiver_t *receiver)
{
    const size_t count = receiver->count;
    uint32_t crc = 0;
    for (size_t at = 0; at < count; at++) {
        crc = crc_with(crc, receiver->message[at]);
    }
    const bool whole = !receiver->spoilt && !receiver->escaped && count > HIL_CRC_BYTES;
    receiver->count = 0;
    receiver->escaped = receiver->spoilt = false;
    return whole && crc == SOUND_CRC ? count - HIL_CRC_BYTES : 0;
}

size_t hil_frame_take(hil_receiver_t *receiver, uint8_t byte)
{
    if (byte == END) {
        return finish(receiver);
    }
    if (receiver->escaped) {
        receiver->escaped = false;
        receiver->spoilt |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
        byte = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == ESCAPE) {
        receiver->escaped = true;
        return 0;
    }
    if (receiver->count < receiver->capacity) {
        receiver->message[receiver->count++] = byte;
    } else {
        receiver->spoilt = true;
    }
    return 0;
}

void hil_frame_send(const uint8_t *message, size_t count)
{
    uint8_t piece[256];
    size_t held = 0;
    uint32_t crc = 0;
    piece[held++] = END; /* Closes whatever noise came before. */
    for (size_t at = 0; at < count + HIL_CRC_BYTES; at++) {
        const uint8_t byte = at < count ? message[at] : (uint8_t)crc;
        crc = at < count ? crc_with(crc, byte) : crc >> 8;
        if (byte == END || byte == ESCAPE) {
            piece[held++] = ESCAPE;
            piece[held++] = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
        } else {
            piece[held++] = byte;
        }
        if (held > sizeof piece - 2) {
            hil_board_write(piece, held);
            held = 0;
        }
    }
    piece[held++] = END;
    hil_board_write(piece, held);
}
