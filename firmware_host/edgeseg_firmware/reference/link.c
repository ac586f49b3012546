#include "link.h"

#include "board.h"

#define HEADER 3 /* kind and sequence number */
#define CHECKSUM 4
#define FULL_BLOCK 255
#define CRC_OF_SOUND_FRAME 0xDEBB20E3 /* with its own checksum included */

static uint32_t crc_add(uint32_t crc, uint8_t byte)
{
    static const uint32_t of_nibble[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
        0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    crc ^= byte;
    crc = crc >> 4 ^ of_nibble[crc & 15];
    crc = crc >> 4 ^ of_nibble[crc & 15];
    return crc;
}

static struct {
    uint8_t bytes[HEADER + sizeof(uint32_t) + LINK_MOST_VALUES * sizeof(float) + CHECKSUM];
    size_t length; /* past the buffer's size once a frame has overflowed it */
    uint8_t left;  /* in the COBS block */
    bool owes_zero;
} incoming;

static void keep(uint8_t byte)
{
    if (incoming.length < sizeof incoming.bytes) {
        incoming.bytes[incoming.length] = byte;
    }
    incoming.length += incoming.length <= sizeof incoming.bytes;
}

static bool end_frame(link_frame *frame)
{
    size_t length = incoming.length;
    bool is_whole = incoming.left == 0 && length >= HEADER + CHECKSUM && length <= sizeof incoming.bytes;
    uint32_t crc = UINT32_MAX;
    incoming.length = incoming.left = 0;
    incoming.owes_zero = false;
    for (size_t at = 0; is_whole && at < length; at++) {
        crc = crc_add(crc, incoming.bytes[at]);
    }
    *frame = (link_frame){incoming.bytes[0], incoming.bytes + HEADER, length - HEADER - CHECKSUM};
    return crc == CRC_OF_SOUND_FRAME;
}

bool link_receive(uint8_t byte, link_frame *frame)
{
    if (byte == 0) {
        return end_frame(frame);
    }
    if (incoming.left > 0) {
        keep(byte);
        incoming.left--;
        return false;
    }
    if (incoming.owes_zero) {
        keep(0);
    }
    incoming.left = byte - 1;
    incoming.owes_zero = byte < FULL_BLOCK;
    return false;
}

/* Frames leave one COBS block at a time, so they may be of any length. */
static struct {
    uint8_t block[FULL_BLOCK], filled;
    uint16_t sequence;
    uint32_t crc;
} outgoing;

static void send_block(void)
{
    outgoing.block[0] = outgoing.filled + 1;
    board_write(outgoing.block, outgoing.block[0]);
    outgoing.filled = 0;
}

void link_add(const void *bytes, size_t length)
{
    for (const uint8_t *byte = bytes; length > 0; byte++, length--) {
        outgoing.crc = crc_add(outgoing.crc, *byte);
        if (*byte != 0) {
            outgoing.block[++outgoing.filled] = *byte;
        }
        if (*byte == 0 || outgoing.filled == FULL_BLOCK - 1) {
            send_block();
        }
    }
}

void link_begin(uint8_t kind)
{
    if (kind == LINK_HELLO) { /* a zero first parts it from whatever a restart cut short */
        board_write(&(uint8_t){0}, 1);
    }
    outgoing.crc = UINT32_MAX;
    LINK_ADD(uint8_t, kind);
    LINK_ADD(uint16_t, outgoing.sequence++);
}

void link_send(void)
{
    LINK_ADD(uint32_t, ~outgoing.crc);
    send_block();
    board_write(&(uint8_t){0}, 1);
}
