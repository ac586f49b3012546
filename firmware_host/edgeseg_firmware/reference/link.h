/* Frames of the edgeseg link, which docs/link.md describes. Numbers go as they lie in memory: little-endian.
 */
#ifndef LINK_H
#define LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINK_VERSION 1
#define LINK_MOST_VALUES 56 /* in a SAMPLES frame */

enum {
    LINK_HELLO = 1,
    LINK_SAMPLES,
    LINK_BEAT,
    LINK_WAVE,
    LINK_QUALITY,
    LINK_GAP,
    LINK_ACK,
    LINK_END,
    LINK_TRIGGER,
    LINK_START = 0x81,
    LINK_FEED,
    LINK_FINISH,
    LINK_RESUME
};

enum {
    LINK_SENDS_SAMPLES = 1,
    LINK_SENDS_EVENTS = 2,
    LINK_IS_FED = 4,
    LINK_BEGINS = 8,
    LINK_IS_ANIMAL = 16,
    LINK_SENDS_TRIGGERS = 32
};

typedef struct {
    uint8_t kind;
    const uint8_t *payload;
    size_t length;
} link_frame;

/* Returns true if the byte completes a sound frame, which lasts until the next call. */
bool link_receive(uint8_t byte, link_frame *frame);

void link_begin(uint8_t kind);
void link_add(const void *bytes, size_t length);
void link_send(void);

#define LINK_ADD(type, value) link_add(&(type){(type)(value)}, sizeof(type))

#endif
