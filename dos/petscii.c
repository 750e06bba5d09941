#include "dos/petscii.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define CONTROL_PICTURES 0x2400
#define UNKNOWN_CONTROL 0x2426

/* A0 to DF. Unicode has had the rarer shapes since version 13. */
static const uint32_t graphics[] = {
    ' ',     0x258C,  0x2584,  0x2594,  0x2581,  0x258F,  0x2592,  0x2595,  /* A0 */
    0x1FB8F, 0x25E4,  0x1FB87, 0x251C,  0x2597,  0x2514,  0x2510,  0x2582,  /* A8 */
    0x250C,  0x2534,  0x252C,  0x2524,  0x258E,  0x258D,  0x1FB88, 0x1FB82, /* B0 */
    0x1FB83, 0x2583,  0x1FB7F, 0x2596,  0x259D,  0x2518,  0x2598,  0x259A,  /* B8 */
    0x2500,  0x2660,  0x1FB72, 0x1FB78, 0x1FB77, 0x1FB76, 0x1FB7A, 0x1FB71, /* C0 */
    0x1FB74, 0x256E,  0x2570,  0x256F,  0x1FB7C, 0x2572,  0x2571,  0x1FB7D, /* C8 */
    0x1FB7E, 0x25CF,  0x1FB7B, 0x2665,  0x1FB70, 0x256D,  0x2573,  0x25CB,  /* D0 */
    0x2663,  0x1FB75, 0x2666,  0x253C,  0x1FB8C, 0x2502,  0x03C0,  0x25E5,  /* D8 */
};

/* 60-7F and E0-FF show the same shapes as other codes. */
static uint8_t usual_code(uint8_t byte)
{
    if (byte == 0xFF)
        return 0xDE;
    if (byte >= 0xE0)
        return byte - 0x40;
    return byte >= 0x60 && byte < 0x80 ? byte + 0x60 : byte;
}

static uint32_t graphics_point(uint8_t code)
{
    switch (code) {
    case 0x5C:
        return 0xA3;
    case 0x5E:
        return 0x2191;
    case 0x5F:
        return 0x2190;
    default:
        return code < ' '           ? CONTROL_PICTURES + (uint32_t)code
               : code < 0x80        ? code
               : code < CBM_PADDING ? UNKNOWN_CONTROL
                                    : graphics[code - CBM_PADDING];
    }
}

static uint32_t lowercase_point(uint8_t code)
{
    switch (code) {
    case 0xA9:
        return 0x1FB99;
    case 0xBA:
        return 0x2713;
    case 0xDE:
        return 0x1FB96;
    case 0xDF:
        return 0x1FB98;
    default:
        return code >= 'A' && code <= 'Z'     ? code + 0x20u
               : code >= 0xC1 && code <= 0xDA ? code - 0x80u
                                              : graphics_point(code);
    }
}

static uint32_t code_point(uint8_t byte, enum cbm_charset charset)
{
    if (charset == CBM_CHARSET_GEOS && byte >= ' ' && byte <= '~')
        return byte;
    uint8_t code = usual_code(byte);
    return charset == CBM_CHARSET_LOWERCASE ? lowercase_point(code) : graphics_point(code);
}

static size_t put_utf8(uint32_t point, char *text)
{
    static const uint8_t lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t more = (size_t)(point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    text[0] = (char)(lead[more] | point >> 6 * more);
    for (size_t i = 1; i <= more; i++)
        text[i] = (char)(0x80 | (point >> 6 * (more - i) & 0x3F));
    return more + 1;
}

void cbm_petscii_to_text(const uint8_t *bytes, size_t size, enum cbm_charset charset, char *text)
{
    for (size_t i = 0; i < size; i++)
        text += put_utf8(code_point(bytes[i], charset), text);
    *text = '\0';
}

int cbm_petscii_take(const char **text)
{
    uint8_t first = (uint8_t)(*text)[0];
    if (first && first < 0x80) {
        (*text)++;
        return cbm_petscii_fold(first);
    }
    for (int byte = 0; byte < 0xE0; byte++) {
        char shown[CBM_TEXT_SIZE(1)];
        uint32_t point = graphics_point(usual_code((uint8_t)byte));
        size_t size = put_utf8(point, shown);
        if (usual_code((uint8_t)byte) == byte && point != UNKNOWN_CONTROL &&
            strncmp(*text, shown, size) == 0) {
            *text += size;
            return byte;
        }
    }
    return -1;
}

int cbm_take_hex(const char **text)
{
    if (!isxdigit((unsigned char)(*text)[0]) || !isxdigit((unsigned char)(*text)[1]))
        return -1;
    char digits[] = {(*text)[0], (*text)[1], '\0'};
    *text += 2;
    return (int)strtol(digits, NULL, 16);
}

uint8_t cbm_petscii_fold(uint8_t byte)
{
    if (byte >= 'a' && byte <= 'z')
        return byte - 0x20;
    return byte >= 0xC1 && byte <= 0xDA ? byte - 0x80 : byte;
}

size_t cbm_unpadded_size(const uint8_t *bytes, size_t size)
{
    while (size > 0 && bytes[size - 1] == CBM_PADDING)
        size--;
    return size;
}
